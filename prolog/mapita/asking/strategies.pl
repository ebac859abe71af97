:- module(mapita_strategies,
          [ program_decisions/3,        % +Schema, +Row, -Decisions
            strategy_terms/3,           % +Schema, +Row, -Strategy
            is_decision/2,              % +Names, +Meaning
            decisions_as_settings/3,    % +Names, +Items0, -Items
            decision_settings/5         % +Module, +Task, +Literals, -Observed, -Set
          ]).
:- set_module(base(system)).
:- use_module('../base/items', [item/3]).
:- use_module('../base/wording', [conjunction/2]).
:- use_module('../reading/influences', [module_influences/2, is_decision_node/2]).
:- use_module('../reading/networks', [network_variable/4]).
:- use_module(names, [names_module/2]).
:- use_module(terms, [choice_heads/3, choice_body/2]).
:- use_module(library(apply), [foldl/4, maplist/3, maplist/4, partition/4]).
:- use_module(library(lists), [append/3, list_to_set/2, member/2, nextto/3, nth0/3]).

/** <module> Decisions in the user's terms: those that are given, and those that are found
*/

%!  program_decisions(+Schema:compound, +Row:compound, -Decisions:list) is det.
%
%   Each is the head of a decision that is taken, or Head :- Body if other groundings leave it out.

program_decisions(schema(_, _, ChoiceList, _), row(_, _, [State], strategy(_, _, Conditional, _)), Decisions) :-
    compound_name_arguments(Choices, choices, ChoiceList),
    arg(3, State, Values),
    foldl(taken_decision(Choices), Values, Repeated-Conditional, []-_),
    list_to_set(Repeated, Decisions).

taken_decision(Choices, Place-Value, Decisions-Conditional, Tail-Later) :-
    Index is Place + 1,
    arg(Index, Choices, _-Choice),
    choice_heads(Choice, Value, Heads),
    nth0(Value, Heads, Head:_),
    ( Conditional = [Place|Later] -> choice_body(Choice, Body) ; Body-Later = true-Conditional ),
    ( Head == '' -> Decisions = Tail ; clause_term(Head, Body, Decision), Decisions = [Decision|Tail] ).

clause_term(Head, Body, Clause) :-
    ( Body == true -> Clause = Head ; Clause = (Head :- Body) ).

%!  strategy_terms(+Schema:compound, +Row:compound, -Strategy:list(list)) is det.
%
%   As for dt_solve/2. Each line of a network's policy is a clause for value/2.

strategy_terms(Schema, Row, Strategy) :-
    program_decisions(Schema, Row, Decisions),
    Row = row(_, _, _, strategy(_, _, _, Policies)),
    findall(Clause, ( member(Policy, Policies), policy_clause(Policy, Clause) ), Clauses),
    append(Decisions, Clauses, All),
    maplist(listed, All, Strategy).

listed(Decision, [Decision]).

policy_clause(policy(Name, Known, Lines), Clause) :-
    member(States-State, Lines),
    maplist(state_goal, [Name|Known], [State|States], [Head|Goals]),
    conjunction(Goals, Body),
    clause_term(Head, Body, Clause).

state_goal(NameText, StateText, value(Name, State)) :-
    atom_string(Name, NameText),
    atom_string(State, StateText).

%!  is_decision(+Names:compound, +Meaning:compound) is semidet.
%
%   Meaning is a decision node of the network.

is_decision(Names, variable(Label, _)) :-
    atomic(Label),
    names_module(Names, Module),
    is_decision_node(Module, Label).

%!  decisions_as_settings(+Names:compound, +Items0:list, -Items:list) is det.
%
%   Evidence that gives a decision node its state sets it, as do/1 would. The items are those of evidence.pl.

decisions_as_settings(Names, Items0, Items) :-
    names_module(Names, Module),
    ( Items0 \== [], module_influences(Module, _) -> maplist(as_setting(Module), Items0, Items) ; Items = Items0 ).

as_setting(Module, Item0, Item) :-
    (   item_state(Item0, value(Name, Given), Sign),
        atomic(Name),
        atomic(Given),
        is_decision_node(Module, Name),
        network_variable(Module, Name, Name, States),
        findall(State, ( arg(_, States, State), ( State == Given -> Sign =:= 0 ; Sign =:= 1 ) ), [Only])
    ->  Item = set(value(Name, Only))
    ;   Item = Item0
    ).

item_state(observed(goal(Atom)-Sign), Atom, Sign).
item_state(holds(Goal), Atom, Sign) :-
    nonvar(Goal),
    ( Goal = (\+ Negated) -> subsumes_term(value(_, _), Negated), Atom-Sign = Negated-1 ; Atom-Sign = Goal-0 ).

%!  decision_settings(+Module:atom, +Task:callable, +Literals:list, -Observed:list, -Set:list) is det.
%
%   Of the Literals of do/1, some are Observed instead. Two states of a decision node are impossible
%   evidence. Setting one of a program's decisions that exclude each other would leave the choice among them free.

decision_settings(Module, Task, Literals, Observed, Set) :-
    (   sort(Literals, Sorted),
        nextto(value(Name, _), value(Name, _), Sorted),
        is_decision_node(Module, Name)
    ->  Observed-Set = [fail]-[]
    ;   Task == decision
    ->  partition(is_exclusive(Module), Literals, Observed, Set)
    ;   Observed-Set = []-Literals
    ).

is_exclusive(Module, Literal) :-
    ( Literal = (First, _) -> Atom = First ; ( Literal = (\+ Atom) ; Literal = not(Atom) ) -> true ; Atom = Literal ),
    \+ \+ ( item(Module, choice(decision, fixed(Atoms, one_of), Body, _), _), Body == true, member(Atom, Atoms) ).
