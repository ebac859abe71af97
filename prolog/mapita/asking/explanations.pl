:- module(mapita_explanations,
          [ ranked_states/4,            % +Module, +Evidence, +K, -Ranked
            ranked_wide_states/6,       % +Module, +Evidence, +Scope, +K, +Options, -Ranked
            likeliest_truths/5,         % +Module, +Atoms, +Evidence, -P, -Literals
            ranked_truths/6,            % +Module, +Atoms, +Evidence, +K, +Options, -Ranked
            likeliest_proof/4           % +Module, +Query, -P, -Assignment
          ]).
:- set_module(base(system)).
:- use_module(assignment, [chosen_rule/3, states_assignments/3, wide_float/2]).
:- use_module('../deriving/grounding', [with_grounding/5, ground_goal/3, solve_natively/2, split_interventions/3]).
:- use_module('../base/native', [native_ranked/5, native_truths/5, native_proof/4]).
:- use_module(queries, [on_evidence/5]).
:- autoload(library(apply), [maplist/3, maplist/4]).
:- autoload(library(error), [must_be/2]).

/** <module> Runners-up, likeliest atoms and likeliest proofs
*/

%!  ranked_states(+Module:atom, +Evidence, +K:nonneg, -Ranked:list(pair)) is det.

ranked_states(Module, Evidence, K, Ranked) :-
    ranked_wide_states(Module, Evidence, marked, K, [], States),
    maplist(float_state, States, Floats),
    Ranked = Floats.

float_state(Wide-Assignment, P-Assignment) :-
    wide_float(Wide, P).

%!  ranked_wide_states(+Module:atom, +Evidence, +Scope:atom, +K:nonneg, +Options:list,
%!                     -Ranked:list(pair)) is det.
%
%   Ranked holds Wide-Assignment. Scope is `marked` or `all`.

ranked_wide_states(Module, Evidence, Scope, K, Options, Ranked) :-
    must_be(nonneg, K),
    Count is min(K, 1 << 40),
    on_evidence(Module, Evidence, Options, Atom, solve_ranked(ranked(Atom, Scope), Count, Ranked)).

solve_ranked(Task, Count, Ranked, G) :-
    solve_natively(G, native_ranked(Task, Count, States)),
    states_assignments(G, States, Ranked).

%!  likeliest_truths(+Module:atom, +Atoms:list, +Evidence, -P:float, -Literals:list) is det.

likeliest_truths(Module, Atoms, Evidence, P, Literals) :-
    ranked_truths(Module, Atoms, Evidence, 1, [], Ranked),
    (   Ranked = [Wide-Best]
    ->  wide_float(Wide, P),
        Literals = Best
    ;   P-Literals = 0.0-[]
    ).

%!  ranked_truths(+Module:atom, +Atoms:list, +Evidence, +K:positive_integer, +Options:list,
%!                -Ranked:list(pair)) is det.
%
%   Ranked holds up to K of Wide-Literals.

ranked_truths(Module, Atoms, Evidence, K, Options, Ranked) :-
    must_be(list(ground), Atoms),
    split_interventions(Evidence, Observed, Interventions),
    with_grounding(Module, task(none, Interventions), Options,
                   derive_all([Observed|Atoms], Numbers),
                   solve_truths(Numbers, K, Found)),
    maplist(literals(Atoms), Found, Ranked).

literals(Atoms, Wide-Truths, Wide-Literals) :-
    maplist(literal, Truths, Atoms, Literals).

derive_all(Goals, Numbers, G) :-
    maplist(ground_goal(G), Goals, Numbers).

solve_truths([Evidence|Atoms], K, Result, G) :-
    solve_natively(G, native_truths(truths(Atoms, Evidence), K, Result)).

literal(true, Atom, Atom).
literal(false, Atom, \+ Atom).

%!  likeliest_proof(+Module:atom, +Query, -P:float, -Assignment:list) is det.

likeliest_proof(Module, Query, P, Assignment) :-
    on_evidence(Module, Query, [], Atom, solve_proof(Atom, Wide, Rules)),
    wide_float(Wide, P),
    Assignment = Rules.

solve_proof(Atom, Wide, Rules, G) :-
    solve_natively(G, native_proof(Atom, Wide-Values)),
    maplist(chosen_rule(G), Values, Rules).
