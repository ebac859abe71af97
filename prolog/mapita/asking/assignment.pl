:- module(mapita_assignment,
          [ chosen_rule/3,              % +G, +Choice, -Rule
            states_assignments/3,       % +G, +States, -Ranked
            with_network_picks/4,       % +G, +Truths, +Assignment0, -Assignment
            changed_values/3,           % +Defaults, +Changes, -Values
            choice_heads/3,             % +Choice, +Chosen, -HeadList
            free_atom/3,                % +G, +Variable, -Atom
            wide_float/2,               % +Wide, -Float
            wide_log/2                  % +Wide, -Logarithm
          ]).
:- set_module(base(system)).
:- use_module('../reading/distribution', [outcomes/3]).
:- use_module('../reading/syntax', [marked_atom/3]).
:- use_module('../deriving/grounding', [grounding_variable/3, grounding_network/4]).
:- use_module('../base/native', [native_node/4, native_row/4]).
:- use_module('../base/wording', [conjunction/2]).
:- use_module('../reading/networks', [row_clause/6]).
:- use_module(library(apply), [foldl/4, foldl/5, maplist/3]).
:- use_module(library(lists), [append/3, nth0/3, nth1/3]).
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
shown_atom('$report'(Number, _), report(Number)) :- !.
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

state_assignment(G, Rules, Plain, state(Wide, Changes, _), Wide-Assignment) :-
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

%!  with_network_picks(+G:compound, +Truths:list(nonneg), +Assignment0:list, -Assignment:list) is det.
%
%   Adds a pick per variable of the network, from the row that applies. Truths are
%   the places of the true states among all.

with_network_picks(G, Truths, Assignment0, Assignment) :-
    (   grounding_network(G, Network, Shifts, Interventions)
    ->  foldl(node_state(Network), Truths, Numbers, 0-0, _),
        States =.. [states|Numbers],
        foldl(network_pick(Network, States, Interventions), Shifts, Picks, 0, _),
        append(Assignment0, Picks, All),
        sort(1, @=<, All, Assignment)
    ;   Assignment = Assignment0
    ).

node_state(Network, Place, Number-Size, Node-First, Next-Following) :-
    native_node(Network, Node, _, States),
    functor(States, _, Size),
    Number is Place - First,
    Next is Node + 1,
    Following is First + Size.

network_pick(Network, States, Interventions, Shift, rule(N, Head, Heads, Body), Node, Next) :-
    Next is Node + 1,
    arg(Next, States, Number-_),
    native_node(Network, Node, Name, Names),
    Place is Number + 1,
    arg(Place, Names, State),
    Head = value(Name, State),
    native_row(Network, Node, 0, row(First, _, Parents)),
    (   memberchk(Head-true, Interventions)
    ->  Before-Heads-Body = First-[Head:1.0]-true
    ;   foldl(parent_row(States), Parents, 0, Row),
        row_clause(Network, Node, Row, Before, Heads, Given),
        conjunction(Given, Body)
    ),
    N is Before + Shift.

parent_row(States, Parent-_, Row0, Row) :-
    Place is Parent + 1,
    arg(Place, States, Number-Size),
    Row is Row0*Size + Number.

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
