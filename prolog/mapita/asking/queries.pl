:- module(mapita_queries,
          [ probability/4,              % +Module, +Query, +Evidence, -P
            probabilities/5,            % +Module, +Query, +Evidence, +Options, -Answers
            evidence_probability/4,     % +Module, +Evidence, +Options, -Wide
            best_state/5,               % +Scope, +Evidence, -P, -Assignment, +Options
            on_evidence/5               % +Module, +Evidence, +Options, -Atom, :Solve
          ]).
:- set_module(base(system)).
:- use_module(assignment, [states_assignments/3, wide_float/2, wide_log/2]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/native', [native_marginals/4, native_map/4]).
:- use_module('../deriving/grounding',
              [ with_grounding/5, ground_goal/3, ground_instances/3, solve_natively/2,
                derivation_time/2, split_interventions/3
              ]).
:- autoload(library(apply), [include/3, maplist/2, maplist/3, maplist/4]).
:- autoload(library(error), [must_be/2]).
:- autoload(library(lists), [member/2]).
:- autoload(library(pairs), [pairs_keys_values/3]).

/** <module> Marginals, MAP and MPE
*/

:- meta_predicate on_evidence(+, +, +, -, 1).

%!  probability(+Module:atom, +Query, +Evidence, -P:float) is multi.

probability(Module, Query, Evidence, P) :-
    probabilities(Module, Query, Evidence, [], Answers),
    member(Query-Wide, Answers),
    wide_float(Wide, P).

%!  probabilities(+Module:atom, +Query, +Evidence, +Options:list, -Answers:list(pair)) is det.
%
%   Answers holds Instance-Wide for each possible instance of Query, or else Query-zero.

probabilities(Module, Query, Evidence0, Options, Answers) :-
    unqualified(Module, Evidence0, Evidence),
    split_interventions(Evidence, Observed, Interventions),
    with_grounding(Module, task(none, Interventions), Options,
                   derive_pairs(Query, Observed, Instances, Pairs),
                   marginals(Pairs, Results)),
    (   maplist(==(impossible), Results)
    ->  fault(impossible_evidence(Evidence))
    ;   pairs_keys_values(All, Instances, Results),
        include(is_possible, All, Possible),
        (   Possible == []
        ->  Answers = [Query-zero]
        ;   Answers = Possible
        )
    ).

unqualified(Module, Goal0, Goal) :-
    (   subsumes_term(Module:_, Goal0)
    ->  arg(2, Goal0, Goal)
    ;   Goal = Goal0
    ).

is_possible(_-wide(_, _)).

% An instance of the query may bind variables of the evidence.
derive_pairs(Query, Observed, Instances, Pairs, G) :-
    ground_instances(G, Query, Found),
    (   Found == []
    ->  ground_goal(G, fail, Never),
        Keyed = [Query-Never]
    ;   Keyed = Found
    ),
    maplist(with_evidence(G, Query-Observed), Keyed, Instances, Pairs).

with_evidence(G, Template, Instance-Atom, Instance, Atom-EvidenceAtom) :-
    copy_term(Template, Instance-Observed),
    ground_goal(G, (true, Observed), EvidenceAtom).

marginals(Pairs, Results, G) :-
    solve_natively(G, native_marginals(Pairs, Results)).

%!  evidence_probability(+Module:atom, +Evidence, +Options:list, -Wide) is det.
%
%   The probability that Evidence has a solution, under its own interventions.

evidence_probability(Module, Evidence, Options, Wide) :-
    split_interventions(Evidence, Observed, Interventions),
    with_grounding(Module, task(none, Interventions), Options,
                   derive_unconditional(Observed, Pair),
                   marginals([Pair], [Wide])).

derive_unconditional(Goal, Atom-Always, G) :-
    ground_goal(G, Goal, Atom),
    ground_goal(G, true, Always).

%!  on_evidence(+Module:atom, +Evidence, +Options:list, -Atom:nonneg, :Solve) is semidet.
%
%   Derives Evidence, which Atom then stands for, and calls Solve(G).

on_evidence(Module, Evidence, Options, Atom, Solve) :-
    split_interventions(Evidence, Observed, Interventions),
    with_grounding(Module, task(none, Interventions), Options, derive_evidence(Observed, Atom), Solve).

derive_evidence(Observed, Atom, G) :-
    ground_goal(G, Observed, Atom).

%!  best_state(+Scope:atom, +Evidence, -P:float, -Assignment:list, +Options:list) is det.
%
%   Scope is `marked` or `all`. Evidence is qualified by its module.

best_state(Scope, Module:Evidence, P, Assignment, Options0) :-
    must_be(list, Options0),
    maplist(checked_option, Options0, Options),
    method(Options, Method),
    (   memberchk(posterior(_), Options)
    ->  WantsPosterior = true
    ;   WantsPosterior = false
    ),
    on_evidence(Module, Evidence, Options, Atom,
                solve_map(map(Atom, Scope, Method, WantsPosterior), Wide-Best, Outputs)),
    wide_float(Wide, P),
    Assignment = Best,
    maplist(unify_output(Outputs), Options).

solve_map(Task, Wide-Best, Outputs, G) :-
    solve_natively(G, native_map(Task, map(States, Status, Bound, Ratio, Figures))),
    (   states_assignments(G, States, [Wide-Best])
    ->  true
    ;   Wide-Best = zero-[]
    ),
    wide_log(Wide, Log),
    wide_log(Bound, LogBound),
    wide_float(Ratio, Posterior),
    derivation_time(G, Seconds),
    dict_pairs(Statistics, statistics, [derive_time-Seconds|Figures]),
    Outputs = [ log_prob(Log), log_upper_bound(LogBound), posterior(Posterior),
                status(Status), statistics(Statistics)
              ].

method(Options, Method) :-
    (   memberchk(method(Asked), Options),
        Asked \== auto
    ->  Method = Asked
    ;   ( memberchk(time_limit(_), Options) ; memberchk(memory_limit(_), Options) )
    ->  Method = anytime
    ;   Method = auto
    ).

%!  map_option(?Name:atom, ?Type) is nondet.

map_option(time_limit,      between(0.0, inf)).
map_option(memory_limit,    positive_integer).
map_option(threads,         positive_integer).
map_option(method,          oneof([auto, reorder])).
map_option(log_prob,        output).
map_option(posterior,       output).
map_option(status,          output).
map_option(log_upper_bound, output).
map_option(statistics,      output).

checked_option(Given, Option) :-
    must_be(nonvar, Given),
    (   ( Given = (Name = Value) ; Given =.. [Name, Value] ),
        atom(Name),
        map_option(Name, Type)
    ->  Option =.. [Name, Value],
        (   Type == output
        ->  true
        ;   must_be(Type, Value)
        )
    ;   findall(Known, map_option(Known, _), Names),
        fault(unknown_option(Given, Names))
    ).

unify_output(Outputs, Option) :-
    (   functor(Option, Name, 1),
        map_option(Name, output)
    ->  memberchk(Option, Outputs)
    ;   true
    ).
