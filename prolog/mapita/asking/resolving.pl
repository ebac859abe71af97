:- module(mapita_resolving,
          [ resolved_goals/3,           % +Names, +Goals0, -Goals
            setting_goal/3,             % +Meaning, +Atom, -Setting
            disjunction/2               % +Goals, -Disjunction
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/items', [item/3, item_head/2]).
:- use_module('../base/wording', [conjunction/2]).
:- use_module('../reading/equations', [is_spelled/3, is_among/2, used_variables/2, map_leaves/3]).
:- use_module('../reading/networks', [has_network/1, network_variable/4, named_state/3]).
:- use_module(names, [names_module/2, variable_meaning/3, state_atom/3]).
:- use_module(library(apply), [maplist/3, maplist/4]).

/** <module> The states that a goal names

V=S becomes the atom for that state, and V=[S1,S2] either of two. A state that does not exist is an error.
*/

%!  resolved_goals(+Names:compound, +Goals0:list, -Goals:list) is det.
%
%   Goals0 are the queries and the evidence of one question.

resolved_goals(Names, Goals0, Goals) :-
    (   acyclic_term(Goals0)
    ->  names_module(Names, Module),
        (   has_network(Module)
        ->  ( ground(Goals0) -> Used = [] ; used_variables(Goals0, Used) ),
            Scope = network(Module, Used)
        ;   Scope = program
        ),
        maplist(map_leaves(resolved(Names, Scope)), Goals0, Resolved),
        maplist(with_whole_settings(Names), Goals0, Resolved, Goals)
    ;   Goals = Goals0
    ).

with_whole_settings(Names, Written, Goal0, Goal) :-
    (   subsumes_term((_, _), Written)
    ->  Written-Goal0-Goal = (A, B)-(A0, B0)-(A1, B1),
        with_whole_settings(Names, A, A0, A1),
        with_whole_settings(Names, B, B0, B1)
    ;   subsumes_term(do(_ = _), Written),
        Written = do(Left = _),
        variable_meaning(Names, Left, Meaning),
        Goal0 = do(Atom)
    ->  setting_goal(Meaning, Atom, Setting),
        Goal = do(Setting)
    ;   Goal = Goal0
    ).

%!  setting_goal(+Meaning:compound, +Atom:callable, -Setting:callable) is det.
%
%   To set a program's variable to the state of Atom, its other states must be cleared.

setting_goal(Meaning, Atom, Setting) :-
    (   Meaning = variable(Label, States),
        compound(Label)
    ->  findall(\+ Other, ( arg(_, States, State), state_atom(Label, State, Other), Other \== Atom ), Cleared),
        conjunction([Atom|Cleared], Setting)
    ;   Setting = Atom
    ).

resolved(Names, Scope, Left = Right, Goal) :-
    !,
    (   ( is_spelled(Left, Written, _) -> true ; Written = Left ),
        variable_meaning(Names, Written, variable(Label, States))
    ->  state_goal(Label, States, Right, Goal)
    ;   Scope = network(_, _),
        is_spelled(Left, Text, _)
    ->  fault(unknown_variable(Text))
    ;   Scope = network(_, Used),
        var(Left),
        \+ is_among(Used, Left)
    ->  fault(lone_variable)
    ;   maplist(unspelled, [Left, Right], [PlainLeft, PlainRight]),
        Goal = (PlainLeft = PlainRight)
    ).
resolved(_, network(Module, _), value(Name, State), value(Name, State)) :-
    atomic(Name),
    \+ ( network_variable(Module, Name, Name, States), arg(_, States, State) ),
    \+ ( item(Module, Item, _), Item \= network(_, _, _), item_head(Item, value(Name, _)) ),
    !,
    ( network_variable(Module, Name, Name, States) -> no_such_state(Name, State, States) ; fault(unknown_variable(Name)) ).
resolved(_, _, Goal, Goal).

state_goal(Label, States, Given, Goal) :-
    (   given_state(States, Given, State)
    ->  state_atom(Label, State, Goal)
    ;   is_list(Given)
    ->  maplist(state_goal(Label, States), Given, Goals),
        disjunction(Goals, Goal)
    ;   ( is_spelled(Given, Text, _) -> true ; Text = Given ),
        no_such_state(Label, Text, States)
    ).

given_state(States, Given, State) :-
    (   is_spelled(Given, Text, Variable)
    ->  ( named_state(States, Text, State) -> true ; Variable \== alone, State = Variable )
    ;   \+ \+ arg(_, States, Given)
    ->  State = Given
    ;   format(atom(Text), '~w', [Given]),
        named_state(States, Text, State)
    ).

no_such_state(Label, State, States) :-
    States =.. [_|Known],
    fault(unknown_state(Label, State, Known)).

unspelled(Term, Plain) :-
    (   is_spelled(Term, _, Variable)
    ->  ( Variable == alone -> true ; Plain = Variable )
    ;   is_list(Term)
    ->  maplist(unspelled, Term, Plain)
    ;   Plain = Term
    ).

%!  disjunction(+Goals:list, -Disjunction:callable) is det.

disjunction([], fail).
disjunction([Goal|Goals], Disjunction) :-
    (   Goals == []
    ->  Disjunction = Goal
    ;   Disjunction = (Goal ; Rest),
        disjunction(Goals, Rest)
    ).
