:- module(mapita_strategies,
          [ abduction/4,                % +Module, +Query, -P, -Sets
            on_abduction/5,             % +Module, +Query, +Options, -Atom, :Solve
            abduced_sets/5,             % +Atom, -P, -Sets, -VariableSets, +G
            best_strategy/4             % +Module, +Options, -Strategy, -Value
          ]).
:- set_module(base(system)).
:- use_module(assignment, [free_atom/3, wide_float/2]).
:- use_module(options, [checked_options/3, solving_method/2, statistics_dict/3, unify_outputs/2]).
:- use_module(question, [read_question/6]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/items', [item/3]).
:- use_module('../translating/program', [program_module/2]).
:- use_module('../base/native', [native_abduce/4, native_decide/4, native_network/2]).
:- use_module('../reading/networks', [module_network/2]).
:- use_module('../deriving/grounding',
              [ with_grounding/5, ground_goal/3, ground_instances/3, plain_solutions/4,
                grounding_variable/3, solve_natively/2
              ]).
:- use_module(library(apply), [foldl/4, maplist/3]).
:- use_module(library(lists), [list_to_set/2, member/2, nth0/3, nth1/3]).

/** <module> Abduction and decisions
*/

:- meta_predicate on_abduction(+, +, +, -, 1).

%!  abduction(+Module:atom, +Query, -P:float, -Sets:list(list)) is det.

abduction(Module, Query, P, Sets) :-
    program_module(Module, Program),
    (   module_network(Program, Network),
        native_network(Network, network(_, _, true, _))
    ->  Options = [rows(true)]
    ;   Options = []
    ),
    on_abduction(Module, Query, Options, Atom, abduced_sets(Atom, Best, Found, _)),
    P-Sets = Best-Found.

%!  on_abduction(+Module:atom, +Query, +Options:list, -Atom:nonneg, :Solve) is semidet.
%
%   Atom stands for "Query holds and no constraint is broken" in Solve(G).

on_abduction(Module, Query, Options, Atom, Solve) :-
    read_question(Module, [], Query, _, Goal, Interventions),
    with_grounding(Module, task(abducible, Interventions), Options, derive_abduction(Goal, Atom), Solve).

derive_abduction(Goal, Atom, G) :-
    ground_goal(G, (Goal, \+ '$violated'), Atom).

%!  abduced_sets(+Atom:nonneg, -P:float, -Sets:list(list), -VariableSets:list(list),
%!               +G:compound) is det.
%
%   As in cplint, Sets is `[]` and not `[[]]` when nothing needs assuming.

abduced_sets(Atom, P, Sets, VariableSets, G) :-
    solve_natively(G, native_abduce(Atom, Wide-VariableSets)),
    wide_float(Wide, P),
    (   VariableSets == [[]]
    ->  Sets = []
    ;   maplist(free_atoms(G), VariableSets, Sets0),
        list_to_set(Sets0, Sets)
    ).

free_atoms(G, Variables, Atoms) :-
    maplist(free_atom(G), Variables, Atoms0),
    list_to_set(Atoms0, Atoms).

%!  best_strategy(+Module:atom, +Options:list, -Strategy:list(list), -Value:float) is det.

best_strategy(Module, Given, Strategy, Value) :-
    checked_options(decision, Given, Options),
    with_grounding(Module, task(decision, []), Options,
                   derive_utilities(Module, Utilities),
                   solve_decisions(Utilities, Options, Best, Taken, Outputs)),
    findall([Decision], member(Decision, Taken), Strategy),
    Value = Best,
    unify_outputs(Options, Outputs).

% One of the decisions that exclude each other is taken even if no utility depends on it.
derive_utilities(Context, Utilities, G) :-
    program_module(Context, Module),
    forall(( item(Module, choice(decision, fixed([First|Rest], one_of), Body, _), _),
             Body == true,
             ground([First|Rest])
           ),
           ground_instances(G, First, _)),
    plain_solutions(G, utility(_, _), under(dt_solve/2), Declared),
    foldl(derive_utility(G), Declared, Utilities, []).

% A utility of an atom with variables is earned by each instance.
derive_utility(G, utility(Goal, Expression), Utilities, Tail) :-
    (   catch(Amount is float(Expression), error(_, _), fail),
        abs(Amount) < inf
    ->  ground_instances(G, Goal, Instances),
        findall(Atom-Amount, member(_-Atom, Instances), Utilities, Tail)
    ;   fault(bad_utility(Goal, Expression))
    ).

solve_decisions(Utilities, Options, Value, Taken, [status(Status), upper_bound(Bound), statistics(Statistics)], G) :-
    solving_method(Options, Method),
    solve_natively(G, native_decide(decide(Utilities, Method), decided(Changes, Value, Status, Bound, Figures))),
    statistics_dict(G, Figures, Statistics),
    dict_pairs(Changed, changes, Changes),
    findall(Decision,
            ( grounding_variable(G, Variable, choice(_, decision, fixed(Atoms, Freedom), _, _)),
              ( get_dict(Variable, Changed, Chosen) -> true ; Chosen = 0 ),
              ( Freedom == free -> nth1(Chosen, Atoms, Decision) ; nth0(Chosen, Atoms, Decision) )
            ),
            Repeated),
    list_to_set(Repeated, Taken).
