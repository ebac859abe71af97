:- module(oracle,
          [ worlds/3, has_undefined/2, totals/4, is_true/2, value_in/3, reached/4, holds_to_depth/4
          ]).

/** <module> The semantics of first-order programs, by enumerating worlds

A program is a list of c(Kind, Heads, Body, Variables), where Heads holds
Atom:Probability and Variables are those that tell groundings apart. Kind is
`certain`, `summed`, `query`, `abducible` or `decision`. This shares no code
with the engine.
*/

%!  worlds(+Program, +Interventions, -Worlds)
%
%   Each is world(Weight, Choices, True, Possible): Choices holds
%   Clause-Grounding=Head, and the last two bound the well-founded model.

worlds(Program, Interventions, Worlds) :-
    findall(Number-Variables-Options,
            ( nth0(Number, Program, c(Kind, Heads, _, Variables)),
              Kind \== certain,
              maplist(constant, Variables),
              options(Kind, Heads, Options)
            ),
            Randoms),
    findall(world(Weight, Choices, True, Possible),
            ( foldl(pick, Randoms, Choices, 1, Weight),
              findall(Head-Body, rule(Program, Choices, Interventions, Head, Body), Rules),
              alternate(Rules, [], True, Possible)
            ),
            Worlds).

constant(a).
constant(b).

options(Kind, [Atom:_], [Atom:1, '':1]) :-
    memberchk(Kind, [abducible, decision]),
    !.
options(_, Heads, Options) :-
    aggregate_all(sum(P), member(_:P, Heads), Sum),
    Rest is 1 - Sum,
    ( Rest > 1.0e-9 -> append(Heads, ['':Rest], Options) ; Options = Heads ).

pick(Variable-Options, Variable=Head, Weight0, Weight) :-
    member(Head:P, Options),
    Weight is Weight0*P.

rule(_, _, Interventions, Head, true) :-
    member(Head-true, Interventions).
rule(Program, Choices, Interventions, Head, Body) :-
    nth0(Number, Program, c(Kind, Heads, Body, Variables)),
    (   Kind == certain
    ->  Heads = [Head:_],
        maplist(constant, Variables)
    ;   member(Number-Variables=Head, Choices),
        Head \== ''
    ),
    \+ memberchk(Head-_, Interventions).

alternate(Rules, True0, True, Possible) :-
    least_model(Rules, True0, [], Possible0),
    least_model(Rules, Possible0, [], True1),
    (   True1 == True0
    ->  True-Possible = True0-Possible0
    ;   alternate(Rules, True1, True, Possible)
    ).

least_model(Rules, Assumed, Model0, Model) :-
    findall(Head, ( member(Head-Body, Rules), once(holds(Body, Model0, Assumed)) ), Heads),
    sort(Heads, Model1),
    ( Model1 == Model0 -> Model = Model0 ; least_model(Rules, Assumed, Model1, Model) ).

% A control construct in terms of conjunction, disjunction and negation.
means((If -> Then ; Else), (If, Then ; \+ If, Else)).
means(not(Goal), \+ Goal).
means(forall(If, Then), \+ (If, \+ Then)).
means(call(Name, Argument), Goal) :- Goal =.. [Name, Argument].

holds(Body, Model, Assumed) :-
    (   means(Body, Plain) -> holds(Plain, Model, Assumed)
    ;   Body = (A, B) -> holds(A, Model, Assumed), holds(B, Model, Assumed)
    ;   Body = (A ; B) -> ( holds(A, Model, Assumed) ; holds(B, Model, Assumed) )
    ;   Body = (\+ A) -> \+ holds(A, Assumed, Model)
    ;   is_builtin(Body) -> call(Body)
    ;   member(Body, Model)
    ).

is_builtin(true).
is_builtin(_ \== _).
is_builtin(member(_, _)).

is_true(Goal, world(_, _, True, Possible)) :-
    \+ \+ holds(Goal, True, Possible).

has_undefined(Goal, Worlds) :-
    member(world(_, _, True, Possible), Worlds),
    \+ holds(Goal, True, Possible),
    \+ \+ holds(Goal, Possible, True),
    !.

value_in(world(_, Choices, _, _), Variable, Head) :-
    memberchk(Variable=Head, Choices).

%!  totals(+Worlds, +Goal, :Key, -Totals)
%
%   The weight of the worlds where Goal is true, by call(Key, World, K), heaviest first.

:- meta_predicate totals(+, +, 2, -).

totals(Worlds, Goal, Key, Totals) :-
    findall(K-Weight,
            ( member(World, Worlds), is_true(Goal, World), arg(1, World, Weight), call(Key, World, K) ),
            Pairs),
    keysort(Pairs, Sorted),
    group_pairs_by_key(Sorted, Groups),
    findall(Total-K, ( member(K-Weights, Groups), sum_list(Weights, Total) ), Unsorted),
    sort(1, @>=, Unsorted, Totals).

%!  reached(+Program, +Worlds, +Goal, -Variables)
%
%   The random variables that a left-to-right derivation of Goal reaches, if it
%   stops at literals that no world satisfies.

:- thread_local called/1, met/1.

reached(Program, Worlds, Goal, Variables) :-
    retractall(called(_)),
    retractall(met(_)),
    forall(walk(Goal, Program, Worlds), true),
    findall(Variable, met(Variable), Met),
    sort(Met, Variables).

walk(Body, Program, Worlds) :-
    (   means(Body, Plain) -> walk(Plain, Program, Worlds)
    ;   Body = (A, B) -> walk(A, Program, Worlds), walk(B, Program, Worlds)
    ;   Body = (A ; B) -> ( walk(A, Program, Worlds) ; walk(B, Program, Worlds) )
    ;   is_builtin(Body) -> call(Body)
    ;   (   Body = (\+ A)
        ->  forall(walk(A, Program, Worlds), true)
        ;   visit(Body, Program, Worlds),
            term_variables(Body, Variables),
            maplist(constant, Variables)
        ),
        once(( member(World, Worlds), is_true(Body, World) ))
    ).

visit(Goal, _, _) :-
    called(Earlier),
    Earlier =@= Goal,
    !.
visit(Goal, Program, Worlds) :-
    assertz(called(Goal)),
    forall(( nth0(Number, Program, Clause),
             copy_term(Clause, c(Kind, Heads, Body, Variables)),
             member(Goal:_, Heads),
             walk(Body, Program, Worlds),
             Kind \== certain
           ),
           assertz(met(Number-Variables))).

%!  holds_to_depth(+Goal, +Depth, +Program, +World)
%
%   Goal has a proof in which no chain of clauses with bodies is longer than Depth.

holds_to_depth(Body, Depth, Program, World) :-
    (   means(Body, Plain) -> holds_to_depth(Plain, Depth, Program, World)
    ;   Body = (A, B) -> holds_to_depth(A, Depth, Program, World), holds_to_depth(B, Depth, Program, World)
    ;   Body = (A ; B) -> ( holds_to_depth(A, Depth, Program, World) ; holds_to_depth(B, Depth, Program, World) )
    ;   Body = (\+ A) -> \+ holds_to_depth(A, Depth, Program, World)
    ;   is_builtin(Body) -> call(Body)
    ;   arg(2, World, Choices),
        term_variables(Body, Variables),
        maplist(constant, Variables),
        Inner is Depth - 1,
        once(( copy_term(Program, Fresh),
               rule(Fresh, Choices, [], Body, Conditions),
               ( Conditions == true -> true ; Depth >= 1, holds_to_depth(Conditions, Inner, Program, World) )
             ))
    ).
