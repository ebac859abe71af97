:- module(mapita_states,
          [ best_state/6,               % +Module, +Subject, +Evidence, -P, -Assignment, +Options
            ranked_states/5,            % +Module, +Evidence, +K, -Ranked, +Options
            with_states/6,              % +Module, +Subject, +Evidence, +Count, +Options, :Then
            evidence_within/3,          % +Found, +Seconds, -Wide
            likeliest_proof/4,          % +Module, +Query, -P, -Assignment
            on_evidence/5               % +Module, +Evidence, +Options, -Atom, :Solve
          ]).
:- set_module(base(system)).
:- use_module(assignment, [chosen_rule/3, states_assignments/3, wide_float/2, wide_log/2]).
:- use_module(options, [checked_options/3, unify_outputs/2, statistics_dict/3]).
:- use_module(question, [read_question/6]).
:- use_module('../base/native', [native_states/4, native_total/4, native_proof/4]).
:- use_module('../deriving/grounding',
              [ with_grounding/5, ground_goal/3, ground_instances/3, solve_natively/2,
                hurried/3
              ]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(error), [must_be/2]).
:- use_module(library(lists), [append/2, list_to_set/2, same_length/2]).
:- use_module(library(pairs), [pairs_keys_values/3]).

/** <module> Likeliest states: MAP, MPE, their runners-up, likeliest atoms and likeliest proofs

A Subject says what is maximised: the `marked` clauses, `all` clauses, the truth
of atoms(Atoms), or that of instances(Goals).
*/

:- meta_predicate
    with_states(+, +, +, +, +, 1),
    on_evidence(+, +, +, -, 1).

%!  best_state(+Module:atom, +Subject:callable, +Evidence, -P:float, -Assignment:list,
%!             +Options:list) is semidet.

best_state(Module, Subject, Evidence, P, Assignment, Given) :-
    (   Subject = atoms(Atoms)
    ->  must_be(list(ground), Atoms),
        checked_options(atoms, Given, Options)
    ;   checked_options(map, Given, Options)
    ),
    with_states(Module, Subject, Evidence, 1, Options, outputs(Ranked, Outputs)),
    (   Ranked = [Best]
    ->  float_state(Best, P-Assignment)
    ;   P-Assignment = 0.0-[]
    ),
    unify_outputs(Options, Outputs).

%!  ranked_states(+Module:atom, +Evidence, +K:nonneg, -Ranked:list(pair), +Options:list) is semidet.

ranked_states(Module, Evidence, K, Ranked, Given) :-
    must_be(nonneg, K),
    checked_options(ranked, Given, Options),
    with_states(Module, marked, Evidence, K, Options, outputs(States, Outputs)),
    maplist(float_state, States, Floats),
    Ranked = Floats,
    unify_outputs(Options, Outputs).

float_state(Wide-Assignment, P-Assignment) :-
    wide_float(Wide, P).

outputs(Ranked, Outputs, found(Ranked, Status, Bound, Statistics, evidence(_, _, Total))) :-
    (   Ranked = [Best-_|_]
    ->  true
    ;   Best = zero
    ),
    wide_log(Best, Log),
    wide_log(Bound, Searched),
    (   nonvar(Total),
        Best \== zero
    ->  wide_log(Total, LogTotal),
        Posterior is min(1.0, exp(Log - LogTotal)),
        LogBound is max(Log, min(Searched, LogTotal + 1.0e-12))
    ;   Posterior = 0.0,
        LogBound = Searched
    ),
    Outputs = [log_prob(Log), log_upper_bound(LogBound), posterior(Posterior), status(Status), statistics(Statistics)].

%!  with_states(+Module:atom, +Subject:callable, +Evidence, +Count:nonneg, +Options:list, :Then) is semidet.
%
%   Calls Then(Found) while the ground program lives. Found is
%   found(Ranked, Status, Bound, Statistics, Rest), and Ranked holds up to Count
%   of Wide-Rules or Wide-Literals.

with_states(Module, Given, Evidence, Count, Options, Then) :-
    Given =.. [Kind|Lists],
    (   Lists = [Queries0]
    ->  Subject =.. [Kind, Queries]
    ;   Queries0-Subject = []-Given
    ),
    read_question(Module, Queries0, Evidence, Queries, Observed, Interventions),
    with_grounding(Module, task(none, Interventions), Options,
                   derive_subject(Subject, Observed, Task),
                   solve_states(Task, Count, Options, Then)).

derive_subject(Subject, Observed, task(Native, Goals, Evidence), G) :-
    ground_goal(G, Observed, Evidence),
    (   Subject = atoms(Goals)
    ->  maplist(ground_goal(G), Goals, Native)
    ;   Subject = instances(Queries)
    ->  maplist(query_atoms(G), Queries, Lists),
        append(Lists, All),
        sort(1, @<, All, Distinct),
        (   same_length(Distinct, All)
        ->  pairs_keys_values(All, Goals, Native)
        ;   pairs_keys_values(All, Repeated, _),
            list_to_set(Repeated, Goals),
            maplist(ground_goal(G), Goals, Native)
        ),
        must_be(list(ground), Goals)
    ;   Native = Subject
    ).

query_atoms(G, Query, Pairs) :-
    (   ground(Query)
    ->  ground_goal(G, Query, Atom),
        Pairs = [Query-Atom]
    ;   ground_instances(G, Query, Pairs)
    ).

% The evidence goes first: the search can be cut short, and this cannot.
solve_states(task(Native, Goals, Evidence), Wanted, Options, Then, G) :-
    (   memberchk(posterior(_), Options)
    ->  solve_natively(G, native_total(Native-Evidence, Total))
    ;   true
    ),
    Count is min(Wanted, 1 << 40),
    method(Options, Method),
    solve_natively(G, native_states(states(Native, Evidence, Count, Method), found(States, Status, Bound, Figures))),
    (   var(Goals)
    ->  states_assignments(G, States, Ranked)
    ;   States = states(_, Truths),
        maplist(state_literals(Goals), Truths, Ranked)
    ),
    statistics_dict(G, Figures, Statistics),
    call(Then, found(Ranked, Status, Bound, Statistics, evidence(G, Native-Evidence, Total))).

method(Options, Method) :-
    (   memberchk(method(Asked), Options),
        Asked \== auto
    ->  Method = Asked
    ;   ( memberchk(time_limit(_), Options) ; memberchk(memory_limit(_), Options) )
    ->  Method = anytime
    ;   Method = auto
    ).

state_literals(Goals, Wide-Changes, Wide-Literals) :-
    literals(Goals, 0, Changes, Literals).

literals([], _, _, []).
literals([Goal|Goals], Place, Changes0, [Literal|Literals]) :-
    (   Changes0 = [Place-_|Changes]
    ->  Literal = Goal
    ;   Literal = (\+ Goal),
        Changes = Changes0
    ),
    Next is Place + 1,
    literals(Goals, Next, Changes, Literals).

%!  evidence_within(+Found:compound, +Seconds:number, -Wide) is semidet.
%
%   The probability of the evidence, unless that takes longer, or too much memory.

evidence_within(found(_, _, _, _, evidence(G, Task, _)), Seconds, Wide) :-
    hurried(G, Seconds, Hurried),
    catch(solve_natively(Hurried, native_total(Task, Wide)), error(resource_error(_), _), fail).

%!  likeliest_proof(+Module:atom, +Query, -P:float, -Assignment:list) is det.

likeliest_proof(Module, Query, P, Assignment) :-
    on_evidence(Module, Query, [], Atom, solve_proof(Atom, Wide, Rules)),
    wide_float(Wide, P),
    Assignment = Rules.

solve_proof(Atom, Wide, Rules, G) :-
    solve_natively(G, native_proof(Atom, Wide-Values)),
    maplist(chosen_rule(G), Values, Rules).

%!  on_evidence(+Module:atom, +Evidence, +Options:list, -Atom:nonneg, :Solve) is semidet.
%
%   Derives Evidence, which Atom then stands for, and calls Solve(G).

on_evidence(Module, Evidence, Options, Atom, Solve) :-
    read_question(Module, [], Evidence, _, Observed, Interventions),
    with_grounding(Module, task(none, Interventions), Options, derive_evidence(Observed, Atom), Solve).

derive_evidence(Observed, Atom, G) :-
    ground_goal(G, Observed, Atom).
