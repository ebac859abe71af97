:- module(mapita_equations,
          [ spelled_clause/3,           % +Clause0, +Names, -Clause
            spelled_goals/4,            % +Goals0, +Whole, +Names, -Goals
            is_spelled/3,               % @Term, -Name, -Variable
            is_among/2,                 % +Variables, @Variable
            used_variables/2,           % +Term, -Used
            map_leaves/3                % :Convert, +Goal0, -Goal
          ]).
:- set_module(base(system)).
:- use_module(library(apply), [foldl/5, maplist/3]).
:- use_module(library(lists), [member/2]).

/** <module> Reading V=S in a query or in evidence, where V is a variable of the model

Prolog reads `Wear=high` as a variable with no name. So whoever reads it notes the
spelling, as '$spelled'(Name, Variable), of each variable that could be a network's or
one of its states. asking/resolving.pl resolves that once the whole program is known.
*/

:- meta_predicate map_leaves(2, +, -).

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
    maplist(map_leaves(spelled(Used, Names-Singletons)), Goals0, Goals).

spelled(Used, Names, Goal0, Goal) :-
    (   Goal0 = (Left0 = Right0),
        ( var(Left0) -> \+ is_among(Used, Left0) ; atomic(Left0) -> true ; compound(Left0), arg(_, Left0, Mark), Mark == (?) )
    ->  Goal = (Left = Right),
        spelling(Names, Left0, Left),
        ( is_list(Right0) -> maplist(spelling(Names), Right0, Right) ; spelling(Names, Right0, Right) )
    ;   Goal = Goal0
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

%!  is_spelled(@Term, -Name:atom, -Variable) is semidet.
%
%   Term stands for a variable that was written as Name. Variable is `alone` if it occurs nowhere else.

is_spelled(Term, Name, Variable) :-
    nonvar(Term),
    Term = '$spelled'(Name, Variable).

%!  is_among(+Variables:list, @Variable) is semidet.

is_among(Variables, Variable) :-
    member(Other, Variables),
    Other == Variable,
    !.

%!  used_variables(+Term, -Used:list) is det.
%
%   The variables that occur anywhere but on the left of =.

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

%!  map_leaves(:Convert, +Goal0, -Goal) is det.
%
%   Converts each compound goal under the control constructs of Goal0.

map_leaves(Convert, Goal0, Goal) :-
    (   \+ compound(Goal0)
    ->  Goal = Goal0
    ;   compound_name_arguments(Goal0, Name, Arguments0),
        goal_places(Name, Places)
    ->  foldl(map_argument(Convert, Places), Arguments0, Arguments, 1, _),
        compound_name_arguments(Goal, Name, Arguments)
    ;   call(Convert, Goal0, Goal)
    ).

map_argument(Convert, Places, Argument0, Argument, Place, Next) :-
    Next is Place + 1,
    (   memberchk(Place, Places)
    ->  map_leaves(Convert, Argument0, Argument)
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
