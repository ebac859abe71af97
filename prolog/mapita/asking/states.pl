:- module(mapita_states,
          [ best_state/6,               % +Module, +Subject, +Evidence, -P, -Assignment, +Options
            ranked_states/5,            % +Module, +Evidence, +K, -Ranked, +Options
            with_states/6,              % +Module, +Subject, +Evidence, +Count, +Options, :Then
            total_within/4,             % +Found, +Which, +Seconds, -Wide
            read_subject/6,             % +Module, +Given, +Evidence, -Subject, -Observed, -Interventions
            derive_subject/4,           % +Subject, +G, -Scope, -Pairs
            true_literals/3,            % +Goals, +Truths, -Literals
            state_probability/4,        % +Weight, +Whole, -P, -Logarithm
            likeliest_proof/4,          % +Module, +Query, -P, -Assignment
            on_evidence/5               % +Module, +Evidence, +Options, -Atom, :Solve
          ]).
:- set_module(base(system)).
:- use_module(assignment, [chosen_rule/3, states_assignments/3, with_network_picks/4, wide_float/2, wide_log/2]).
:- use_module(options, [checked_options/3, solving_method/2, unify_outputs/2, statistics_dict/3]).
:- use_module(question, [read_question/6]).
:- use_module('../base/native', [native_states/4, native_total/4, native_proof/4]).
:- use_module('../deriving/grounding',
              [ with_grounding/5, ground_goal/3, ground_instances/3, solve_natively/2,
                hurried/3, network_states/2
              ]).
:- use_module(library(apply), [maplist/3, maplist/4]).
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
    ->  Best = P-Assignment
    ;   P-Assignment = 0.0-[]
    ),
    unify_outputs(Options, Outputs).

%!  ranked_states(+Module:atom, +Evidence, +K:nonneg, -Ranked:list(pair), +Options:list) is semidet.

ranked_states(Module, Evidence, K, Ranked, Given) :-
    must_be(nonneg, K),
    checked_options(ranked, Given, Options),
    with_states(Module, marked, Evidence, K, Options, outputs(States, Outputs)),
    (   memberchk(status(bounded), Outputs),
        \+ memberchk(keep_found(true), Options)
    ->  States = [Best|_],
        Ranked = [Best]
    ;   Ranked = States
    ),
    unify_outputs(Options, Outputs).

outputs(Floats, Outputs, found(Ranked, Status, Bound, Statistics, evidence(G, _, Total))) :-
    (   Ranked = [Best-_|_]
    ->  true
    ;   Best = zero
    ),
    (   Best = wide(unknown, _),
        catch(solve_natively(G, native_total(none, Whole)), error(resource_error(_), _), fail)
    ->  true
    ;   Whole = none
    ),
    maplist(float_state(Whole), Ranked, Floats),
    state_probability(Best, Whole, _, LogP),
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
    Outputs = [ log_prob(LogP), log_weight(Log), log_upper_bound(LogBound), posterior(Posterior), status(Status),
                statistics(Statistics)
              ].

float_state(Whole, Wide-Assignment, P-Assignment) :-
    state_probability(Wide, Whole, P, _).

%!  state_probability(+Weight, +Whole, -P:float, -Logarithm:float) is det.
%
%   Whole is the total weight of a Markov network. If that is `none`, P stays unbound.

state_probability(Weight, Whole, P, Logarithm) :-
    (   Weight \= wide(unknown, _)
    ->  wide_float(Weight, P),
        wide_log(Weight, Logarithm)
    ;   Weight-Whole = wide(_, Own)-wide(_, All)
    ->  Logarithm is min(0.0, Own - All),
        P is exp(Logarithm)
    ;   true
    ).

%!  with_states(+Module:atom, +Subject:callable, +Evidence, +Count:nonneg, +Options:list, :Then) is semidet.
%
%   Calls Then(Found) while the ground program lives. Found is
%   found(Ranked, Status, Bound, Statistics, Rest), and Ranked holds up to Count
%   of Wide-Rules or Wide-Literals.

with_states(Module, Given, Evidence, Count, Options, Then) :-
    read_subject(Module, Given, Evidence, Subject, Observed, Interventions),
    with_grounding(Module, task(none, Interventions), Options,
                   derive_states(Subject, Observed, Goals, Task),
                   solve_states(Task, Goals, Count, Options, Then)).

%!  read_subject(+Module:atom, +Given:callable, +Evidence, -Subject:callable, -Observed, -Interventions:list) is det.
%
%   As read_question/6.

read_subject(Module, Given, Evidence, Subject, Observed, Interventions) :-
    Given =.. [Kind|Lists],
    (   Lists = [Queries0]
    ->  Subject =.. [Kind, Queries]
    ;   Queries0-Subject = []-Given
    ),
    read_question(Module, Queries0, Evidence, Queries, Observed, Interventions).

derive_states(Subject, Observed, Goals, subject(Scope, Atoms, Evidence), G) :-
    ground_goal(G, Observed, Evidence),
    derive_subject(Subject, G, Scope, Pairs),
    pairs_keys_values(Pairs, Goals, Atoms).

%!  derive_subject(+Subject:callable, +G:compound, -Scope:oneof([marked,all,none]), -Pairs:list(pair)) is det.
%
%   The clauses in Scope are maximised, and so is the truth of each Goal-Atom in Pairs.

derive_subject(marked, _, marked, []).
derive_subject(all, G, all, Pairs) :-
    network_states(G, Pairs).
derive_subject(atoms(Goals), G, none, Pairs) :-
    maplist(ground_goal(G), Goals, Atoms),
    pairs_keys_values(Pairs, Goals, Atoms).
derive_subject(instances(Queries), G, none, Pairs) :-
    maplist(query_atoms(G), Queries, Lists),
    append(Lists, All),
    pairs_keys_values(All, Repeated, _),
    must_be(list(ground), Repeated),
    sort(1, @<, All, Distinct),
    (   same_length(Distinct, All)
    ->  Pairs = All
    ;   list_to_set(Repeated, Goals),
        derive_subject(atoms(Goals), G, _, Pairs)
    ).

query_atoms(G, Query, Pairs) :-
    (   ground(Query)
    ->  ground_goal(G, Query, Atom),
        Pairs = [Query-Atom]
    ;   ground_instances(G, Query, Pairs)
    ).

% The evidence goes first: the search can be cut short, and this cannot.
solve_states(Task, Goals, Wanted, Options, Then, G) :-
    (   memberchk(posterior(_), Options)
    ->  solve_natively(G, native_total(Task, Total))
    ;   true
    ),
    Count is min(Wanted, 1 << 40),
    solving_method(Options, Method),
    solve_natively(G, native_states(states(Task, Count, Method), found(States, Status, Bound, Figures))),
    States = states(_, Found),
    (   Task = subject(none, _, _)
    ->  maplist(state_literals(Goals), Found, Ranked)
    ;   states_assignments(G, States, Own),
        ( Goals == [] -> Ranked = Own ; maplist(state_picks(G), Found, Own, Ranked) )
    ),
    statistics_dict(G, Figures, Statistics),
    call(Then, found(Ranked, Status, Bound, Statistics, evidence(G, Task, Total))).

state_picks(G, state(_, _, Truths), Wide-Own, Wide-Assignment) :-
    with_network_picks(G, Truths, Own, Assignment).

state_literals(Goals, state(Wide, _, Truths), Wide-Literals) :-
    true_literals(Goals, Truths, Literals).

%!  true_literals(+Goals:list, +Truths:list(nonneg), -Literals:list) is det.
%
%   Truths are the places of the true Goals.

true_literals(Goals, Truths, Literals) :-
    literals(Goals, 0, Truths, Literals).

literals([], _, _, []).
literals([Goal|Goals], Place, Truths0, [Literal|Literals]) :-
    (   Truths0 = [Place|Truths]
    ->  Literal = Goal
    ;   Literal = (\+ Goal),
        Truths = Truths0
    ),
    Next is Place + 1,
    literals(Goals, Next, Truths, Literals).

%!  total_within(+Found:compound, +Which:oneof([evidence,model]), +Seconds:number, -Wide) is semidet.
%
%   The weight of all states, with the evidence or without, unless that takes longer, or too much memory.

total_within(found(_, _, _, _, evidence(G, Task, _)), Which, Seconds, Wide) :-
    hurried(G, Seconds, Hurried),
    ( Which == evidence -> Subject = Task ; Subject = none ),
    catch(solve_natively(Hurried, native_total(Subject, Wide)), error(resource_error(_), _), fail).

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
%   Derives Evidence, which Atom then stands for, and calls Solve(G). A network's
%   rows are clauses there.

on_evidence(Module, Evidence, Options, Atom, Solve) :-
    read_question(Module, [], Evidence, _, Observed, Interventions),
    with_grounding(Module, task(none, Interventions), [rows(true)|Options], derive_evidence(Observed, Atom), Solve).

derive_evidence(Observed, Atom, G) :-
    ground_goal(G, Observed, Atom).
