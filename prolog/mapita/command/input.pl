:- module(mapita_input,
          [ with_sources/3,             % +Arguments, -Sources, :Goal
            load_inputs/2,              % +Sources, +Options
            input_source/3,             % +Argument, -Name, -Source
            question/3                  % +Options, -Queries, -Evidence
          ]).
:- set_module(base(system)).
:- use_module('../../mapita', [set_pita/2]).
:- use_module('../coexist', [opt_in/1]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/items', [item/3]).
:- use_module('../base/wording', [term_text/2]).
:- use_module('../reading/equations', [resolved_goals/3]).
:- use_module('../reading/files', [load_source/3, consulted_by/3]).
:- use_module('../reading/networks', [has_network/1]).
:- use_module('../reading/text', [with_regular_file/3]).
:- use_module('../deriving/grounding', [derive_only/3, ground_instances/3, possible_solutions/3]).
:- use_module(arguments, [query_options/2]).
:- use_module(variables, [option_goal/3, option_report/2, network_queries/3, check_states/1]).
:- use_module(library(apply), [foldl/4, maplist/2, maplist/3]).
:- use_module(library(lists), [append/2, append/3, list_to_set/2, member/2]).

/** <module> What the command reads: the files, and the question that they and the options ask

Everything is loaded into the module `user`.
*/

:- meta_predicate with_sources(+, -, 0).

%!  with_sources(+Arguments:list(atom), -Sources:list(pair), :Goal) is semidet.
%
%   Sources holds Name-File. While Goal runs, each can be read again, even if it came through a pipe.

with_sources([], [], Goal) :-
    once(Goal).
with_sources([Argument|Arguments], [Name-File|Sources], Goal) :-
    input_source(Argument, Name, Source),
    with_regular_file(Source, File, with_sources(Arguments, Sources, Goal)).

%!  load_inputs(+Sources:list(pair), +Options:list) is det.
%
%   Sources holds Name-Source.

load_inputs(Sources, Options) :-
    opt_in([pita, bddem]),
    maplist(load_input, Sources),
    forall(memberchk('depth-limit'(Limit), Options), set_pita(user:depth_limit, Limit)).

load_input(Name-Source) :-
    (   consulted_by(user, Name, _)
    ->  true
    ;   load_source(user, Name, Source)
    ).

%!  input_source(+Argument:atom, -Name:atom, -Source) is det.
%
%   Source is as for with_regular_file/3.

input_source(-, '<stdin>', stream(user_input)) :-
    !,
    prompt(_, '').
input_source(File, Name, Name) :-
    (   exists_directory(File)
    ->  fault(unreadable(File, 'it is a folder'))
    ;   access_file(File, read)
    ->  absolute_file_name(File, Name)
    ;   fault(unreadable(File, 'there is no such file, or no permission'))
    ).

%!  question(+Options:list, -Queries:compound, -Evidence:list) is det.
%
%   Queries is given(List) or declared(List), for those of the command line or
%   of the files. Each is Text-Goal.

question(Options, Queries, Evidence) :-
    (   is_bare_network
    ->  Goals-FromFiles = []-[]
    ;   query_options(Options, Limits),
        derive_only(user, [variables(none)|Limits], declarations(Goals, FromFiles))
    ),
    findall(Text-Goal, ( member(query(Text), Options), option_goal(query, Text, Goal) ), Given),
    findall(Goal,
            ( member(evidence(Text), Options), option_goal(evidence, Text, Goal) ; member(observed(Goal), Options) ),
            FromOptions),
    findall(Report, ( member(likelihood(Text), Options), option_report(Text, Report) ), Reports),
    append([FromFiles, FromOptions, Reports], Evidence),
    (   has_network(user)
    ->  maplist(check_states, Evidence),
        network_queries(Given, Goals, Queries)
    ;   Given == []
    ->  findall(Text-Goal, ( member(Goal, Goals), term_text(Goal, Text) ), Repeated),
        list_to_set(Repeated, Declared),
        Queries = declared(Declared)
    ;   Queries = given(Given)
    ).

% It declares nothing, and finding that out by a derivation would take a fifth of a question's time.
is_bare_network :-
    has_network(user),
    forall(item(user, Item, _), memberchk(Item, [network(_, _, _), read(_)])),
    \+ ( member(Name, [query, evidence]), current_predicate(user:Name/_) ).

declarations(Queries, Evidence, G) :-
    maplist(possible_solutions(G), [query(_), evidence(_), evidence(_, _)], [Asked, Unary, Binary]),
    append(Unary, Binary, Observed),
    foldl(declared(G), Asked, Queries, []),
    foldl(declared(G), Observed, Evidence, []).

% In a ProbLog file, what would be existential stands for each instance.
declared(G, Declaration, Goals, Tail) :-
    (   declared_goal(Declaration, Spelled)
    ->  resolved_goals(user, [Spelled], [Goal]),
        (   \+ ground(Goal),
            quantified_part(Declaration, Goal, Atom),
            is_from_problog(Declaration),
            ground_instances(G, Atom, [First|Others])
        ->  findall(Goal, member(Atom-_, [First|Others]), Goals, Tail)
        ;   Goals = [Goal|Tail]
        )
    ;   Goals = Tail
    ).

declared_goal(query(Goal), Goal).
declared_goal(evidence(Goal), Goal).
declared_goal(evidence(Goal, Truth), Literal) :-
    (   Truth == true
    ->  Literal = Goal
    ;   Truth == false
    ->  Literal = (\+ Goal)
    ;   Truth \== none,
        fault(bad_truth(evidence(Goal, Truth)))
    ).

quantified_part(Declaration, Goal, Atom) :-
    nonvar(Goal),
    (   ( Goal = (\+ Negated) ; Goal = not(Negated) )
    ->  Declaration = query(_),
        Atom = Negated
    ;   Declaration \= query(_),
        Atom = Goal
    ).

is_from_problog(Declaration) :-
    item(user, problog(File), _),
    \+ \+ item(user, rule(Declaration, _), File:_),
    !.
