:- module(mapita_cases,
          [ case_answers/6,             % +Context, +Question, +Evidence, +Given, -Answers, +Options
            with_given_cases/4,         % +Context, +Given, -Cases, :Goal
            with_prepared_cases/6       % +Context, +Subject, +Evidence, +Cases, +Options, :Then
          ]).
:- set_module(base(system)).
:- use_module(assignment, [chosen_rule/3, with_network_picks/4]).
:- use_module(options, [checked_options/3]).
:- use_module(states, [read_subject/6, derive_subject/4, true_literals/3, state_probability/4]).
:- use_module('../base/gate', [with_guard/2, permit_file/1, permit_names/1]).
:- use_module('../base/native', [native_prepare/4, native_answer_cases/4]).
:- use_module('../deriving/grounding',
              [ with_grounding/5, ground_goal/3, ground_instances/3, solve_natively/2, untimed/2, grounding_controls/2,
                naming_loops/2
              ]).
:- use_module('../reading/cases', [with_case_file/5, listed_cases/2]).
:- use_module('../reading/equations', [resolved_goals/3]).
:- use_module('../translating/program', [program_module/2]).
:- use_module(library(apply), [foldl/5, maplist/3, maplist/4]).
:- use_module(library(error), [domain_error/2, must_be/2]).
:- use_module(library(lists), [append/2, member/2]).
:- use_module(library(pairs), [pairs_keys_values/3]).

/** <module> One question for many cases

A Subject is one of states.pl, or marginals(Queries).
*/

:- meta_predicate
    with_given_cases(+, +, -, 0),
    with_prepared_cases(+, +, +, +, +, 1).

%!  case_answers(+Context:atom, +Question:callable, +Evidence, +Given, -Answers:list, +Options:list) is det.

case_answers(Context, Question, Evidence, Given, Answers, Options0) :-
    must_be(callable, Question),
    (   memberchk(Question-Subject, [prob(Goals)-marginals(Goals), map-marked, mpe-all, map_atoms(Goals)-atoms(Goals)])
    ->  ( Subject = marginals(_) -> must_be(list, Goals) ; forall(Subject = atoms(_), must_be(list(ground), Goals)) )
    ;   domain_error(oneof([prob/1, map, mpe, map_atoms/1]), Question)
    ),
    checked_options(cases, Options0, Options),
    ( Subject = marginals(_) -> WantsTotal = false ; WantsTotal = model ),
    with_given_cases(Context, Given, Cases,
                     with_prepared_cases(Context, Subject, Evidence, Cases, [total(WantsTotal)|Options], answers(Subject, Cases, Found))),
    Answers = Found.

%!  with_given_cases(+Context:atom, +Given, -Cases:compound, :Goal) is semidet.
%
%   Given is file(File) or a list of lists of literals.

with_given_cases(Context, Given, Cases, Goal) :-
    program_module(Context, Module),
    must_be(nonvar, Given),
    (   Given = file(Spec)
    ->  with_guard(Context, ( permit_file(Spec),
                              absolute_file_name(Spec, File, [access(read)]),
                              with_case_file(Module, File, File, Cases, Goal)
                            ))
    ;   must_be(list(list), Given),
        permit_names(Given),
        maplist(resolved_goals(Module), Given, Lists),
        listed_cases(Lists, Cases),
        once(Goal)
    ).

%!  with_prepared_cases(+Context:atom, +Subject:callable, +Evidence, +Cases:compound, +Options:list, :Then) is semidet.
%
%   Calls Then(prepared(G, Handle, Asked, Variables)). Asked holds the maximised
%   goals, or for marginals Query-Instances. The option total(Which) asks for the
%   weight of nothing, of the `model`, or of each case's states as well if it is `true`.
%   idle(Goal) reaches the query variables of a case that observes nothing.

with_prepared_cases(Context, Given, Evidence, Cases, Options, Then) :-
    read_subject(Context, Given, Evidence, Subject, Observed, Interventions),
    with_grounding(Context, task(none, Interventions), Options,
                   derive_question(Subject, Observed, Cases, Options, Asked, Question),
                   prepare(Question, Asked, Then)).

derive_question(Subject, Observed, cases(Cases, Goals, _), Options, Asked, Question, G) :-
    Question = question(Task, Evidence, Idle, Observables, Atoms, Total, Seconds, Cases),
    ground_goal(G, Observed, Evidence),
    ( memberchk(idle(Reaching), Options) -> ground_goal(G, Reaching, Idle) ; Idle = Evidence ),
    maplist(ground_goal(G), Goals, Observables),
    (   Subject = marginals(Queries)
    ->  Task = marginals,
        maplist(derive_query(G), Queries, Asked, Lists),
        append(Lists, Atoms)
    ;   derive_subject(Subject, G, Task, Pairs),
        pairs_keys_values(Pairs, Asked, Atoms)
    ),
    memberchk(total(Total), Options),
    ( memberchk(time_limit(Seconds), Options), Seconds < 1.0e9 -> true ; Seconds = none ).

derive_query(G, Query, Query-Instances, Atoms) :-
    ground_instances(G, Query, Found),
    (   Found == []
    ->  ground_goal(G, fail, Never),
        Instances-Atoms = [Query]-[Never]
    ;   pairs_keys_values(Found, Instances, Atoms)
    ).

prepare(Question, Asked, Then, Timed) :-
    untimed(Timed, G),
    solve_natively(G, native_prepare(Question, Handle-Variables)),
    naming_loops(G, call(Then, prepared(G, Handle, Asked, Variables))).

answers(Subject, cases(Cases, _, _), Answers, prepared(G, Handle, Asked, _)) :-
    grounding_controls(G, Controls),
    native_answer_cases(Handle, Controls, Cases, Whole-Found),
    maplist(answer(Subject, G, Asked, Whole), Found, Answers).

answer(Subject, G, Asked, Whole, answer(Status, Weight, Shares, Truths, Values), Answer) :-
    (   memberchk(Status, [impossible, stopped])
    ->  Answer = Status
    ;   Answer =.. [Status, Result],
        (   Subject = marginals(_)
        ->  foldl(query_pairs(Status), Asked, Lists, Shares, []),
            append(Lists, Result)
        ;   Result = P-State,
            state_probability(Weight, Whole, P, _),
            (   Subject = atoms(_)
            ->  true_literals(Asked, Truths, State)
            ;   maplist(chosen_rule(G), Values, Own),
                ( Asked == [] -> State = Own ; with_network_picks(G, Truths, Own, State) )
            )
        )
    ).

query_pairs(Status, Query-Instances, Pairs, Shares, Rest) :-
    foldl(instance_pair(Status), Instances, All, Shares, Rest),
    findall(Instance-P, ( member(Instance-P, All), P \== 0.0 ), Possible),
    ( Possible == [] -> copy_term([Query-0.0], Pairs) ; Pairs = Possible ).

instance_pair(optimal, Instance, Instance-P, [P|Shares], Shares).
instance_pair(bounded, Instance, Instance-between(Low, High), [Low, High|Shares], Shares).
