:- module(mapita_marginals,
          [ probability/5,              % +Module, +Query, +Evidence, -P, +Options
            marginal_pairs/5,           % +Module, +Queries, +Evidence, -Pairs, +Options
            probability_bounds/6,       % +Module, +Query, +Evidence, -Low, -High, +Options
            marginal_answers/7          % +Module, +Queries, +Evidence, +MayBound, +Options, -Answers, -Outputs
          ]).
:- set_module(base(system)).
:- use_module(assignment, [wide_float/2, wide_log/2]).
:- use_module(options, [checked_options/3, unify_outputs/2, statistics_dict/3]).
:- use_module(reuse, [reused_marginals/5, note_question/4]).
:- use_module(question, [read_question/6]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/native', [native_marginals/4]).
:- use_module('../deriving/grounding',
              [with_grounding/5, ground_goal/3, ground_instances/3, solve_natively/2]).
:- use_module(library(apply), [include/3, maplist/3, maplist/4, maplist/5]).
:- use_module(library(error), [must_be/2]).
:- use_module(library(lists), [append/2, member/2]).
:- use_module(library(pairs), [group_pairs_by_key/2, pairs_keys_values/3]).

/** <module> Marginals: of one query, of many at once, and between bounds
*/

%!  probability(+Module:atom, +Query, +Evidence, -P:float, +Options:list) is multi.

probability(Module, Query, Evidence, P, Given) :-
    checked_options(prob, Given, Options),
    marginal_answers(Module, [Query], Evidence, false, Options, [Answers], Outputs),
    member(Query-Wide, Answers),
    wide_float(Wide, P),
    wide_log(Wide, Log),
    unify_outputs(Options, [log_prob(Log), status(optimal)|Outputs]).

%!  marginal_pairs(+Module:atom, +Queries:list, +Evidence, -Pairs:list(pair), +Options:list) is det.

marginal_pairs(Module, Queries, Evidence, Pairs, Given) :-
    must_be(list, Queries),
    checked_options(marginals, Given, Options),
    marginal_answers(Module, Queries, Evidence, false, Options, Lists, Outputs),
    append(Lists, Answers),
    maplist(float_answer, Answers, Found),
    Pairs = Found,
    unify_outputs(Options, [status(optimal)|Outputs]).

float_answer(Instance-Wide, Instance-P) :-
    wide_float(Wide, P).

%!  probability_bounds(+Module:atom, +Query, +Evidence, -Low:float, -High:float, +Options:list) is multi.

probability_bounds(Module, Query, Evidence, Low, High, Given) :-
    checked_options(bounds, Given, Options),
    marginal_answers(Module, [Query], Evidence, true, Options, [Answers], Outputs),
    member(Query-Result, Answers),
    (   Result = between(Lower, Upper)
    ->  Status = bounded,
        wide_float(Lower, Low),
        wide_float(Upper, Nearest),
        High is max(Nearest, 5.0e-324)
    ;   Status = optimal,
        wide_float(Result, Low),
        High = Low
    ),
    unify_outputs(Options, [status(Status)|Outputs]).

%!  marginal_answers(+Module:atom, +Queries:list, +Evidence, +MayBound:boolean, +Options:list,
%!                   -Answers:list(list(pair)), -Outputs:list) is det.
%
%   Per query, Answers holds Instance-Wide for each possible instance, or else
%   Query-zero. If it MayBound, a limit gives between(Low, High) in place of Wide.

marginal_answers(Module, Queries0, Evidence0, MayBound, Options, Answers, [statistics(Statistics)]) :-
    maplist(unqualified(Module), [Evidence0|Queries0], [Evidence|Queries]),
    read_question(Module, Queries, Evidence, Goals, Observed, Interventions),
    (   Interventions == [],
        reused_marginals(Module, Goals, Observed, Options, Results)
    ->  maplist(reused_answers, Goals, Results, Lists)
    ;   with_grounding(Module, task(none, Interventions), [variables(none)|Options],
                       derive_queries(Goals, Observed, Results, Asked),
                       solve_marginals(Asked, MayBound, Statistics)),
        maplist(possible_answers(Evidence), Goals, Results, Lists),
        (   Interventions == [],
            Goals \== []
        ->  note_question(Module, Goals, Observed, Options)
        ;   true
        )
    ),
    maplist(as_asked, Queries, Goals, Lists, Answers).

% V=S is answered in that form.
as_asked(Query, Goal, Found, Answers) :-
    (   Query == Goal
    ->  Answers = Found
    ;   findall(Query-Result, member(Goal-Result, Found), Answers)
    ).

unqualified(Module, Goal0, Goal) :-
    (   subsumes_term(Module:_, Goal0)
    ->  arg(2, Goal0, Goal)
    ;   Goal = Goal0
    ).

reused_answers(Query, Results, Answers) :-
    possible_answers(true, Query, [Query-zero|Results], Answers).

possible_answers(Evidence, Query, Results, Answers) :-
    include(is_possible, Results, Possible),
    (   Possible \== []
    ->  Answers = Possible
    ;   memberchk(_-zero, Results)
    ->  Answers = [Query-zero]
    ;   fault(impossible_evidence(Evidence))
    ).

is_possible(_-Result) :-
    compound(Result).

% Asked holds EvidenceAtom-(Atom-Result), and Results the same Result beside its instance.
derive_queries(Queries, Observed, Results, Asked, G) :-
    term_variables(Observed, Variables),
    maplist(derive_query(G, evidence(Observed, Variables, _Atom)), Queries, Results, Lists),
    append(Lists, Asked).

derive_query(G, Evidence, Query, Results, Asked) :-
    ground_instances(G, Query, Found),
    (   Found == []
    ->  ground_goal(G, fail, Never),
        Instances = [Query-Never]
    ;   Instances = Found
    ),
    Evidence = evidence(Observed, Variables, Common),
    term_variables(Query, Own),
    (   member(Variable, Own),
        member(Other, Variables),
        Variable == Other
    ->  maplist(with_own_evidence(G, Query-Observed), Instances, Results, Asked)
    ;   (   var(Common)
        ->  ground_goal(G, (true, Observed), Common)
        ;   true
        ),
        maplist(asked(Common), Instances, Results, Asked)
    ).

% An instance of the query binds variables of the evidence.
with_own_evidence(G, Template, Instance-Atom, Result, Asked) :-
    copy_term(Template, Instance-Observed),
    ground_goal(G, (true, Observed), Evidence),
    asked(Evidence, Instance-Atom, Result, Asked).

asked(Evidence, Instance-Atom, Instance-Result, Evidence-(Atom-Result)).

solve_marginals(Asked, MayBound, Statistics, G) :-
    keysort(Asked, Sorted),
    group_pairs_by_key(Sorted, ByEvidence),
    maplist(group, ByEvidence, Groups, Lists),
    append(Lists, Results),
    solve_natively(G, native_marginals(marginals(Groups, MayBound), Results-Figures)),
    statistics_dict(G, Figures, Statistics).

group(Evidence-Pairs, Evidence-Atoms, Results) :-
    pairs_keys_values(Pairs, Atoms, Results).
