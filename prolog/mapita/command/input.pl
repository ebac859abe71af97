:- module(mapita_input,
          [ load_inputs/2,              % +Files, +Options
            question/3                  % +Options, -Queries, -Evidence
          ]).
:- set_module(base(system)).
:- use_module('../../mapita', [set_pita/2]).
:- use_module('../coexist', [opt_in/1]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/items', [item/3]).
:- use_module('../reading/files', [load_text/3]).
:- use_module('../reading/text', [file_text/2, stream_text/3]).
:- use_module('../deriving/grounding', [derive_only/3, possible_solutions/3]).
:- use_module('../base/wording', [term_text/2]).
:- use_module(arguments, [usage_fault/2]).
:- autoload(variables, [network_question/5]).
:- autoload(library(apply), [maplist/2, maplist/3]).
:- autoload(library(lists), [append/3, list_to_set/2, member/2]).

/** <module> What the command reads: the files, and the question that they and the options ask

Everything is loaded into the module `user`.
*/

%!  load_inputs(+Files:list(atom), +Options:list) is det.

load_inputs(Files, Options) :-
    opt_in([pita, bddem]),
    maplist(load_input, Files),
    forall(memberchk('depth-limit'(Limit), Options), set_pita(user:depth_limit, Limit)).

load_input(File) :-
    input_text(File, Name, Text),
    load_text(user, Name, Text).

input_text(-, '<stdin>', Text) :-
    !,
    prompt(_, ''),
    stream_text(user_input, '<stdin>', Text).
input_text(File, Name, Text) :-
    (   exists_directory(File)
    ->  fault(unreadable(File, 'it is a folder'))
    ;   access_file(File, read)
    ->  absolute_file_name(File, Name)
    ;   fault(unreadable(File, 'there is no such file, or no permission'))
    ),
    file_text(Name, Text).

%!  question(+Options:list, -Queries:compound, -Evidence:list) is det.
%
%   Queries is given(List) or declared(List), for those of the command line or
%   of the files. Each is Text-Goal.

question(Options, Queries, Evidence) :-
    derive_only(user, [variables(none)], declarations(Asked, Observed)),
    findall(Goal, member(query(Goal), Asked), Goals),
    maplist(observation, Observed, FromFiles),
    (   item(user, network(_), _)
    ->  network_question(Options, mapita_input:parse_goal, Goals-FromFiles, Queries, Evidence)
    ;   findall(Text-Goal, ( member(query(Text), Options), parse_goal(Text, Goal) ), Given),
        (   Given == []
        ->  findall(Text-Goal, ( member(Goal, Goals), term_text(Goal, Text) ), Repeated),
            list_to_set(Repeated, Declared),
            Queries = declared(Declared)
        ;   Queries = given(Given)
        ),
        findall(Goal, ( member(evidence(Text), Options), parse_goal(Text, Goal) ), FromOptions),
        append(FromFiles, FromOptions, Evidence)
    ).

declarations(Asked, Observed, G) :-
    maplist(possible_solutions(G), [query(_), evidence(_), evidence(_, _)], [Asked, Unary, Binary]),
    append(Unary, Binary, Observed).

observation(evidence(Goal), Goal).
observation(evidence(Goal, Truth), Literal) :-
    (   Truth == true
    ->  Literal = Goal
    ;   Truth == false
    ->  Literal = (\+ Goal)
    ;   fault(bad_truth(evidence(Goal, Truth)))
    ).

:- public parse_goal/2.

parse_goal(Text, Goal) :-
    op(900, fy, user:not),
    (   catch(term_string(Goal, Text, [module(user)]), error(syntax_error(_), _), fail),
        callable(Goal),
        Goal \== end_of_file
    ->  true
    ;   usage_fault('"~w" is not a Prolog goal', [Text])
    ).
