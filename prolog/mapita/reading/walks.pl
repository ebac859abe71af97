:- module(mapita_walks,
          [ list_walker/2,              % +Goal, -Position
            walk_step/2                 % +Goal, -Body
          ]).
:- set_module(base(system)).
:- use_module(library(apply), [maplist/2, maplist/4]).
:- use_module(library(lists), [append/3, member/2, same_length/2]).

/** <module> What the predicates of library(apply) mean, one element at a time
*/

%!  list_walker(+Goal:callable, -Position:atom) is semidet.
%
%   Goal walks down lists, and calls its closure in Position; see body_leaf/4.

list_walker(Goal, Position) :-
    functor(Goal, Name, Arity),
    (   memberchk(Name/Arity, [include/3, exclude/3, partition/4, convlist/3])
    ->  Position = condition
    ;   ( memberchk(Name, [foldl, scanl]) ; Name/Arity == partition/5 )
    ->  Position = positive
    ).

%!  walk_step(+Goal:callable, -Body:callable) is semidet.
%
%   Body does the first step of Goal, and leaves the rest to another such goal.
%   Fails unless the length of the lists is known.

walk_step(Goal, Body) :-
    Goal =.. [Name, Closure|Arguments],
    (   memberchk(Name, [foldl, scanl])
    ->  once(append(Lists, [Start, End], Arguments)),
        once(( member(List, Lists), is_list(List) )),
        (   maplist(same_length(List), Lists)
        ->  fold_step(Name, Closure, Lists, Start, End, Body)
        ;   Body = fail
        )
    ;   Arguments = [List|Results],
        is_list(List),
        (   List == []
        ->  same_length(Results, Empties),
            maplist(=([]), Empties),
            Body = (Results = Empties)
        ;   filter_step(Goal, Body)
        ->  true
        )
    ).

fold_step(foldl, _, [[]|_], Start, End, Start = End) :- !.
fold_step(scanl, _, [[]|_], Start, End, End = [Start]) :- !.
fold_step(Name, Closure, Lists, Start, End, (Keep, Call, Rest)) :-
    maplist(first_rest, Lists, Firsts, Rests),
    append(Firsts, [Start, Next], Given),
    Call =.. [call, Closure|Given],
    ( Name == foldl -> Keep-Later = true-End ; Keep = (End = [Start|Later]) ),
    append(Rests, [Next, Later], Left),
    Rest =.. [Name, Closure|Left].

first_rest([First|Rest], First, Rest).

filter_step(include(G, [X|Xs], In), ((Test -> In = [X|Later] ; In = Later), include(G, Xs, Later))) :-
    test(G, X, Test).
filter_step(exclude(G, [X|Xs], Out), ((Test -> Out = Later ; Out = [X|Later]), exclude(G, Xs, Later))) :-
    test(G, X, Test).
filter_step(partition(G, [X|Xs], In, Out),
            ((Test -> In-Out = [X|I]-O ; In-Out = I-[X|O]), partition(G, Xs, I, O))) :-
    test(G, X, Test).
filter_step(convlist(G, [X|Xs], Ys), ((call(G, X, Y) -> Ys = [Y|Later] ; Ys = Later), convlist(G, Xs, Later))).
filter_step(partition(G, [X|Xs], Less, Equal, Greater),
            ( call(G, X, Order),
              error:must_be(oneof([<, =, >]), Order),
              (   Order == (<) -> Less-Equal-Greater = [X|L]-E-H
              ;   Order == (=) -> Less-Equal-Greater = L-[X|E]-H
              ;   Less-Equal-Greater = L-E-[X|H]
              ),
              partition(G, Xs, L, E, H)
            )).

% A test that binds nothing holds once, however many proofs it has.
test(Closure, Element, Test) :-
    (   ground(Element),
        ( ground(Closure) ; Closure = '>>'(Parameters, _), is_list(Parameters) )
    ->  Test = (\+ \+ call(Closure, Element))
    ;   Test = call(Closure, Element)
    ).
