:- module(mapita_input,
          [ load_inputs/2,              % +Files, +Options
            question/3                  % +Options, -Queries, -Evidence
          ]).
:- set_module(base(system)).
:- use_module('../../mapita', [set_pita/2]).
:- use_module('../coexist', [opt_in/1]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../reading/files', [load_bare_stream/3]).
:- use_module('../reading/text', [file_text/2, stream_text/3]).
:- use_module('../deriving/grounding', [derive_only/3, plain_solutions/4]).
:- use_module('../reading/section', []).
:- use_module('../base/wording', [term_text/2]).
:- use_module(arguments, [usage_fault/2]).
:- autoload(library(apply), [maplist/2, maplist/3]).
:- autoload(library(lists), [append/3, list_to_set/2, member/2]).

/** <module> What the command reads: cplint programs, bare clauses and ProbLog programs

Everything is loaded into the module `user`.
*/

%!  load_inputs(+Files:list(atom), +Options:list) is det.

load_inputs(Files, Options) :-
    opt_in([pita, bddem]),
    maplist(load_input, Files),
    forall(memberchk('depth-limit'(Limit), Options), set_pita(user:depth_limit, Limit)).

load_input(File) :-
    input_text(File, Name, Text),
    split_string(Text, "\n", " \t\r", Lines),
    setup_call_cleanup(
        open_string(Text, Stream),
        ( set_stream(Stream, file_name(Name)),
          load_text(Lines, Name, Stream)
        ),
        close(Stream)).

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

load_text(Lines, Name, Stream) :-
    member(Line, Lines),
    sub_string(Line, 0, _, _, ":-"),
    ( sub_string(Line, _, _, _, "begin_lpad") ; sub_string(Line, _, _, _, "begin_plp") ),
    !,
    load_files(user:Name, [stream(Stream)]).
load_text(Lines, Name, Stream) :-
    (   member(Line, Lines),
        ( sub_string(Line, 0, _, _, "query(") ; sub_string(Line, 0, _, _, "evidence(") )
    ->  % ProbLog gives whatever the heads leave over to the null head.
        set_pita(user:epsilon_parsing, 1.0e-9)
    ;   true
    ),
    op(1200, xfx, user:(<-)),
    op(900, fy, user:not),
    op(700, xfx, user:(~)),
    % ProbLog's reader splits these pairs of operators, and Prolog's does not.
    op(1200, xfx, user:(:-\+)),
    op(600, fy, user:(?::)),
    style_check(-singleton),
    load_bare_stream(user, Name, Stream).

mapita_section:dialect_term(<-(Head, Body), (Head :- Body)).
mapita_section:dialect_term(:-\+(Head, Body0), (Head :- Body)) :-
    negate_first(Body0, Body).
mapita_section:dialect_term(?::(Decision), ::(?, Decision)).
mapita_section:dialect_term((Head :- Body), (::(?, Decision) :- Body)) :-
    subsumes_term(?::(_), Head),
    arg(1, Head, Decision).
mapita_section:dialect_term(Term, _) :-
    (   Term = (Head :- _)
    ->  true
    ;   Head = Term
    ),
    subsumes_term(~(_, _), Head),
    fault(problog('distributional clauses, written with ~')).
mapita_section:dialect_term((:- use_module(library(Name))), _) :-
    atom(Name),
    memberchk(Name, [cut, assert, record, db, string, collect, scope, nlp4plp]),
    fault(problog(library(Name))).

negate_first(Body0, Body) :-
    (   compound(Body0),
        compound_name_arguments(Body0, Connective, [First0, Rest]),
        memberchk(Connective, [',', ;])
    ->  negate_first(First0, First),
        Body =.. [Connective, First, Rest]
    ;   Body = (\+ Body0)
    ).

%!  question(+Options:list, -Queries:compound, -Evidence:list) is det.
%
%   Queries is given(List) or declared(List), for those of the command line or
%   of the files. Each is Text-Goal.

question(Options, Queries, Evidence) :-
    derive_only(user, [], declarations(Asked, Observed)),
    findall(Text-Goal, ( member(query(Text), Options), parse_goal(Text, Goal) ), Given),
    findall(Text-Goal, ( member(query(Goal), Asked), term_text(Goal, Text) ), Declared0),
    list_to_set(Declared0, Declared),
    (   Given == []
    ->  Queries = declared(Declared)
    ;   Queries = given(Given)
    ),
    maplist(observation, Observed, FromFiles),
    findall(Goal, ( member(evidence(Text), Options), parse_goal(Text, Goal) ), FromOptions),
    append(FromFiles, FromOptions, Evidence).

declarations(Asked, Observed, G) :-
    maplist(declared(G), [query(_), evidence(_), evidence(_, _)], [Asked, Unary, Binary]),
    append(Unary, Binary, Observed).

declared(G, Goal, Solutions) :-
    functor(Goal, Name, Arity),
    catch(plain_solutions(G, Goal, under(Name/Arity), Solutions),
          error(mapita_error(not_certain(Name/Arity, _)), _),
          fault(uncertain_declaration(Name/Arity))).

observation(evidence(Goal), Goal).
observation(evidence(Goal, Truth), Literal) :-
    (   Truth == true
    ->  Literal = Goal
    ;   Truth == false
    ->  Literal = (\+ Goal)
    ;   fault(bad_truth(evidence(Goal, Truth)))
    ).

parse_goal(Text, Goal) :-
    (   catch(term_string(Goal, Text, [module(user)]), error(syntax_error(_), _), fail),
        callable(Goal),
        Goal \== end_of_file
    ->  true
    ;   usage_fault('"~w" is not a Prolog goal', [Text])
    ).
