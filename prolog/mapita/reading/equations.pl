:- module(mapita_equations,
          [ spelled_clause/3,           % +Clause0, +Names, -Clause
            spelled_goals/4,            % +Goals0, +Whole, +Names, -Goals
            resolved_goals/3            % +Module, +Goals0, -Goals
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module(networks, [has_network/1, network_variable/4, named_state/3]).
:- use_module(library(apply), [foldl/5, maplist/3]).
:- use_module(library(lists), [member/2]).

/** <module> V=S in a query or in evidence, where V is a variable of a network

Prolog reads `Wear=high` as a variable with no name. So whoever reads it notes the
spelling, as '$spelled'(Name, Variable), of each variable that could be a network's or
one of its states. That is resolved once the whole program is known.
*/

%!  spelled_clause(+Clause0, +Names:list, -Clause) is det.
%
%   Clause0 is for query/1 or evidence/1,2, and Names are its variable_names.

spelled_clause(Clause0, Names, Clause) :-
    (   Clause0 = (Head0 :- Body)
    ->  Clause = (Head :- Body)
    ;   Head0-Clause = Clause0-Head
    ),
    Head0 =.. [Name, Goal0|Rest],
    spelled_goals([Goal0], Clause0, Names, [Goal]),
    Head =.. [Name, Goal|Rest].

%!  spelled_goals(+Goals0:list, +Whole, +Names:list, -Goals:list) is det.
%
%   Goals0 are part of Whole.

spelled_goals(Goals0, Whole, Names, Goals) :-
    used_variables(Whole, Used),
    term_singletons(Whole, Singletons),
    maplist(map_equations(spelled(Used, Names-Singletons)), Goals0, Goals).

spelled(Used, Names, Left0, Right0, Left = Right) :-
    (   var(Left0),
        \+ is_among(Used, Left0)
    ->  spelling(Names, Left0, Left),
        spelling(Names, Right0, Right)
    ;   atomic(Left0)
    ->  Left = Left0,
        spelling(Names, Right0, Right)
    ;   Left-Right = Left0-Right0
    ).

% A state that is mistyped with a capital must not match any, so one that stands alone is marked.
spelling(Names-Singletons, Term, Spelled) :-
    (   var(Term),
        member(Name = Variable, Names),
        Variable == Term
    ->  (   is_among(Singletons, Term),
            \+ sub_atom(Name, 0, 1, _, '_')
        ->  Spelled = '$spelled'(Name, alone)
        ;   Spelled = '$spelled'(Name, Term)
        )
    ;   Spelled = Term
    ).

%!  resolved_goals(+Module:atom, +Goals0:list, -Goals:list) is det.
%
%   Goals0 are the queries and the evidence of one question.

resolved_goals(Module, Goals0, Goals) :-
    (   has_network(Module),
        acyclic_term(Goals0)
    ->  ( ground(Goals0) -> Used = [] ; used_variables(Goals0, Used) ),
        maplist(map_equations(resolved(Module, Used)), Goals0, Goals)
    ;   acyclic_term(Goals0)
    ->  maplist(map_equations(unification), Goals0, Goals)
    ;   Goals = Goals0
    ).

resolved(Module, Used, Left, Right, Goal) :-
    (   ( atomic(Left) -> Text = Left ; is_spelled(Left, Text, _) ),
        network_variable(Module, Text, Name, States)
    ->  Goal = value(Name, State),
        state(Name, States, Right, State)
    ;   is_spelled(Left, Text, _)
    ->  fault(unknown_variable(Text))
    ;   var(Left),
        \+ is_among(Used, Left)
    ->  fault(lone_variable)
    ;   unification(Left, Right, Goal)
    ).

state(Name, States, Given, State) :-
    (   is_spelled(Given, Text, Variable)
    ->  (   named_state(States, Text, State)
        ->  true
        ;   Variable == alone
        ->  States =.. [_|Known],
            fault(unknown_state(Name, Text, Known))
        ;   State = Variable
        )
    ;   var(Given)
    ->  State = Given
    ;   format(atom(Text), '~w', [Given]),
        named_state(States, Text, State)
    ->  true
    ;   States =.. [_|Known],
        fault(unknown_state(Name, Given, Known))
    ).

unification(Left0, Right0, Left = Right) :-
    maplist(unspelled, [Left0, Right0], [Left, Right]).

unspelled(Term, Plain) :-
    (   is_spelled(Term, _, Variable)
    ->  ( Variable == alone -> true ; Plain = Variable )
    ;   Plain = Term
    ).

is_spelled(Term, Name, Variable) :-
    nonvar(Term),
    Term = '$spelled'(Name, Variable).

is_among(Variables, Variable) :-
    member(Other, Variables),
    Other == Variable,
    !.

% The variables that occur anywhere but on the left of =.
used_variables(Term, Used) :-
    without_left_sides(Term, Rest),
    term_variables(Rest, Used).

without_left_sides(Term, Rest) :-
    (   ( var(Term) ; ground(Term) )
    ->  Rest = Term
    ;   Term = (Left = Right),
        var(Left)
    ->  Rest = Right
    ;   compound_name_arguments(Term, _, Arguments),
        maplist(without_left_sides, Arguments, Rest)
    ).

map_equations(Convert, Goal0, Goal) :-
    (   \+ compound(Goal0)
    ->  Goal = Goal0
    ;   Goal0 = (Left = Right)
    ->  call(Convert, Left, Right, Goal)
    ;   compound_name_arguments(Goal0, Name, Arguments0),
        goal_places(Name, Places)
    ->  foldl(map_argument(Convert, Places), Arguments0, Arguments, 1, _),
        compound_name_arguments(Goal, Name, Arguments)
    ;   Goal = Goal0
    ).

map_argument(Convert, Places, Argument0, Argument, Place, Next) :-
    Next is Place + 1,
    (   memberchk(Place, Places)
    ->  map_equations(Convert, Argument0, Argument)
    ;   Argument = Argument0
    ).

goal_places(Name, Places) :-
    (   memberchk(Name, [',', ;, '|', ->, *->, forall])
    ->  Places = [1, 2]
    ;   memberchk(Name, [\+, not, call, once, ignore, do, likelihood])
    ->  Places = [1]
    ;   memberchk(Name, [findall, bagof, setof, aggregate_all, ^, :])
    ->  Places = [2]
    ).
