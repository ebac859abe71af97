:- module(mapita_assignment,
          [ chosen_rule/3,              % +G, +Choice, -Rule
            states_assignments/3,       % +G, +States, -Ranked
            changed_values/3,           % +Defaults, +Changes, -Values
            choice_heads/3,             % +Choice, +Chosen, -HeadList
            free_atom/3,                % +G, +Variable, -Atom
            wide_float/2,               % +Wide, -Float
            wide_log/2                  % +Wide, -Logarithm
          ]).
:- set_module(base(system)).
:- use_module('../reading/distribution', [outcomes/3]).
:- use_module('../reading/syntax', [marked_atom/3]).
:- use_module('../deriving/grounding', [grounding_variable/3]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [nth0/3, nth1/3]).
:- use_module(library(pairs), [pairs_keys_values/3, pairs_values/2]).

/** <module> From the solvers' numbers back to the user's terms
*/

%!  chosen_rule(+G:compound, +Choice:pair, -Rule:compound) is det.
%
%   Rule is rule(N, Head, HeadList, Body) for the choice Variable-Value.

chosen_rule(G, Variable-Value, rule(N, Head, HeadList, Body)) :-
    grounding_variable(G, Variable, Choice),
    Choice = choice(N, _, _, Body0, _),
    choice_heads(Choice, Value, HeadList),
    nth0(Value, HeadList, Head:_),
    (   subsumes_term('$switch_pairs'(_, _), Body0)
    ->  Body = true
    ;   Body = Body0
    ).

%!  choice_heads(+Choice:compound, +Chosen, -HeadList:list) is det.
%
%   HeadList holds Atom:Probability per value. A hidden null head is there if
%   Chosen is its value, or is `all`.

choice_heads(choice(_, _, Heads, _, _), Chosen, HeadList) :-
    outcomes(Heads, Atoms, Distribution),
    (   Distribution = weights(Weights, Null)
    ->  head_list(Atoms, Weights, Rest, HeadList, Tail),
        (   ( Null == none ; Null == hidden, Chosen == 0 )
        ->  Tail = []
        ;   Rest = [P],
            Tail = ['':P]
        )
    ;   Atoms = [Atom],
        HeadList = ['':1.0, Atom:1.0]
    ).

head_list([], Rest, Rest, Tail, Tail).
head_list([Atom|Atoms], [P|Weights], Rest, [Shown:P|HeadList], Tail) :-
    shown_atom(Atom, Shown),
    head_list(Atoms, Weights, Rest, HeadList, Tail).

shown_atom('$msw'(Switch, _, Value), msw(Switch, Value)) :- !.
shown_atom('$violated', false) :- !.
shown_atom('$selected'(Id, Values, _, Place), selected(Id, Value)) :- !, nth1(Place, Values, Value).
shown_atom(Marked, Shown) :-
    functor(Marked, Name, _),
    sub_atom(Name, 0, 1, _, $),
    (   marked_atom('$proposes ', Atom, Marked)
    ->  Shown = Atom
    ;   marked_atom('$vetoes ', Atom, Marked),
        Shown = (\+ Atom)
    ),
    !.
shown_atom(Atom, Atom).

%!  states_assignments(+G:compound, +States:compound, -Ranked:list(pair)) is det.
%
%   Ranked holds Wide-Assignment. The assignments share their unchanged rules.

states_assignments(_, states(_, []), []) :-
    !.
states_assignments(G, states(Defaults, States), Ranked) :-
    maplist(keyed_rule(G), Defaults, Rules),
    pairs_values(Rules, Plain),
    maplist(state_assignment(G, Rules, Plain), States, Ranked).

keyed_rule(G, Variable-Value, Variable-Rule) :-
    chosen_rule(G, Variable-Value, Rule).

state_assignment(G, Rules, Plain, Wide-Changes, Wide-Assignment) :-
    maplist(keyed_rule(G), Changes, Changed),
    replace(Changed, Rules, Plain, Assignment).

replace([], _, Rest, Rest).
replace([Variable-New|Changes], [Own-Old|Keyed], [_|Plain], [Value|Values]) :-
    (   Own == Variable
    ->  Value = New,
        replace(Changes, Keyed, Plain, Values)
    ;   Value = Old,
        replace([Variable-New|Changes], Keyed, Plain, Values)
    ).

%!  changed_values(+Defaults:list(pair), +Changes:list(pair), -Values:list(pair)) is det.

changed_values(Defaults, Changes, Values) :-
    pairs_keys_values(Defaults, Variables, Plain),
    replace(Changes, Defaults, Plain, Chosen),
    pairs_keys_values(Values, Variables, Chosen).

%!  free_atom(+G:compound, +Variable:nonneg, -Atom:callable) is det.
%
%   Atom is the abducible or decision that Variable stands for.

free_atom(G, Variable, Atom) :-
    grounding_variable(G, Variable, choice(_, _, fixed([Atom], _), _, _)).

%!  wide_float(+Wide, -Float:float) is det.
%!  wide_log(+Wide, -Logarithm:float) is det.

wide_float(zero, 0.0).
wide_float(wide(Float, _), Float).

wide_log(zero, -1.0Inf).
wide_log(wide(_, Logarithm), Logarithm).
