:- module(test_bodies, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(helpers).

/** <module> What bodies, queries and evidence may hold
*/

weather(Extra, M) :-
    program(["rain:0.3.", "hose:0.6.", "up(a):0.9.", "up(b):0.8.", "n(2).", "n(1).", "n(2)."|Extra], M).

:- begin_tests(bodies).

test(control, forall(member(Body-Want,
                            [ "(rain ; hose)"-0.72,
                              "(rain -> up(a) ; hose)"-(0.3*0.9 + 0.7*0.6),
                              "(rain *-> up(a) ; hose)"-(0.3*0.9 + 0.7*0.6),
                              "(rain -> hose)"-0.18,
                              "(up(X) -> X == b ; fail)"-0.8,
                              "(n(X) -> X == 1 ; true), rain"-0,
                              "not((rain, hose))"-0.82,
                              "\\+ \\+ rain"-0.3,
                              "\\+ up(_)"-0.02,
                              "forall(member(H, [a, b]), up(H))"-0.72,
                              "maplist(up, [a, b])"-0.72,
                              "maplist([H]>>(\\+ up(H)), [a, b])"-0.02,
                              "G = up, call(G, b)"-0.8,
                              "G = (rain, hose), G"-0.18,
                              "G = rain, (G -> hose ; up(a))"-(0.3*0.6 + 0.7*0.9),
                              "G = n(X), (G -> X == 2 ; fail), rain"-0.3,
                              "once(rain), ignore(hose)"-0.3,
                              "db(atom_length(abc, 3)), rain"-0.3,
                              "rain, prob(hose, rain, P), P > 0.5, \\+ rain"-0,
                              "prob(hose, P), P > 0.5, rain"-0.3,
                              "findall(P, prob(up(_), P), [_, _]), rain"-0.3
                            ]))) :-
    format(string(Clause), "goal :- ~w.", [Body]),
    weather([Clause], M),
    prob_is(M, goal, Want),
    term_string(Goal, Body),
    prob_is(M, \+ \+ Goal, Want).

test(prolog_over_certain_predicates,
     forall(member(Body, [ "findall(X, n(X), [2, 1, 2])",
                           "setof(X, n(X), [1, 2])",
                           "bagof(X, Y^edge(X, Y), [1, 2, 3])",
                           "aggregate_all(count, n(_), 3)",
                           "include(n, [1, 3, 2], [1, 2])",
                           "foldl([X, S0, S]>>(n(X), S is S0+X), [1], 0, 1)",
                           "catch(( n(X), throw(X) ), 2, true)",
                           "max(3, 5, 5), \\+ ( max(5, 3, M), M == 3 )",
                           "findall(X, elem(X, [b, a, b]), [b, a, b])",
                           "findall(X, countdown(3, X), [3, 2, 1])",
                           "setof(Y, reach(1, Y), [1, 2, 3])",
                           "first(n(X)), X == 2",
                           "phrase(as, [a, a])"
                         ]))) :-
    format(string(Clause), "goal :- ~w, rain.", [Body]),
    weather([ Clause, "edge(1, 2). edge(2, 3). edge(3, 1).",
              "max(X, Y, X) :- X >= Y, !.", "max(_, Y, Y).",
              "elem(X, [X|_]).", "elem(X, [_|T]) :- elem(X, T).",
              "countdown(N, N).", "countdown(N, X) :- N > 1, M is N-1, countdown(M, X).",
              "reach(X, Y) :- reach(X, Z), edge(Z, Y).", "reach(X, Y) :- edge(X, Y).",
              "first(G) :- call(G), !.", "as --> [].", "as --> [a], as."
            ], M),
    prob_is(M, goal, 0.3).

test(cut_before_anything_uncertain) :-
    weather(["pick(X) :- n(X), !, rain.", "pick(_) :- hose."], M),
    prob_is(M, pick(1), 0.3),
    prob_is(M, pick(7), 0.6).

test(refused, forall(member(Body-Words, [ "rain, !"-["cut", "rain/0", ":11:"],
                                          "once(up(_))"-["once/1", "up/1"],
                                          "predsort([=,X,_]>>up(X), [a,a], _)"-["up/1"],
                                          "rian"-["rian/0", ":11:", "rain/0"],
                                          "_ is foo+1"-[":11:", "foo/0"],
                                          "call(_)"-[":11:", "instantiated"]
                                        ]))) :-
    format(string(Clause), "goal :- ~w.", [Body]),
    weather([Clause], M),
    raises(prob(M:goal, _), Words).

test(a_catch_all_cannot_hide_a_refusal) :-
    weather(["goal :- catch(rain, _, true)."], M),
    raises(prob(M:goal, _), ["catch/3", "rain/0"]).

test(negated_variables_split_nothing) :-
    program(["leak(_, tap):0.2.", "leak(_, pipe):0.5.", "map_query dry(R):0.5 :- \\+ leak(R, _)."], M),
    prob_is(M, dry(hall), 0.2),
    map(M:dry(hall), _, [_]).

test(program_names_win) :-
    program([ "member(a, b):0.5.", "length(a, b):0.5.", "close(door):0.5.", "prob(a, b):0.5.",
              "solve(1, 2, 3, 4, 5, 6):0.5.", "db(x):0.5.", "write(x).",
              "goal :- member(a, b), length(a, b), close(door), prob(a, b), solve(1, 2, 3, 4, 5, 6), db(x), write(x)."
            ], M),
    prob_is(M, goal, 0.5**6).

test(recursion_of_every_shape, forall(member(Step, [ "path(X, Z), e(Z, Y)", "e(X, Z), path(Z, Y)",
                                                    "path(X, Z), path(Z, Y)" ]))) :-
    format(string(Clause), "path(X, Y) :- ~w.", [Step]),
    program([Clause, "path(X, Y) :- e(X, Y).", "e(1, 2):0.6.", "e(2, 1):0.5.", "e(2, 3):0.4.", "e(1, 3):0.2."], M),
    prob_is(M, path(1, 3), 1 - 0.8*0.76),
    prob_is(M, path(1, 1), 0.3).

test(a_certain_negation_ends_the_derivation) :-
    program([ "stop(_):0.5.", "stop(3) :- \\+ blocked(3).", "blocked(9):0.5.",
              "steps(N, N) :- stop(N).",
              "steps(N, M) :- \\+ stop(N), N1 is N+1, steps(N1, M)."
            ], M),
    prob_is(M, steps(0, 3), 0.125).

test(nothing_runs_after_a_literal_that_is_false_in_every_world) :-
    program([ "ball(1):0.5; ball(2):0.5.", "rest(1) :- \\+ ball(1).", "rest(2) :- \\+ ball(2).",
              "pair(X, Y) :- ball(X), rest(Y).", "apart :- pair(X, Y), 1 =:= 1/(X-Y).",
              "some :- ball(_).", "loop(_) :- ball(1).", "loop(N) :- \\+ some, loop(s(N))."
            ], M),
    prob_is(M, apart, 0.5),
    prob_is(M, loop(0), 0.5).

test(loops_through_negation) :-
    program([ "turn:0.4.", "a :- turn, \\+ b.", "b :- \\+ turn, \\+ a.", "c :- turn, \\+ d.", "d :- \\+ c.",
              "move(1, 2). move(2, 1). move(2, 3).", "win(X) :- move(X, Y), \\+ win(Y)."
            ], M),
    prob_is(M, a, 0.4),
    prob_is(M, (\+ turn, d), 0.6),
    prob_is(M, (win(2), \+ win(1)), 1),
    raises(prob(M:d, _), ["loop through negation", "c, d"]).

test(instances) :-
    program(["pet(cat):0.2; pet(dog):0.7.", "pet(cat):0.5.", "pet(fish) :- pet(dog), \\+ pet(dog).",
             "any(_) :- pet(dog).", "any(x):0.5."], M),
    findall(X-P, prob(M:pet(X), P), [cat-Cat, dog-Dog]),
    near(Cat, 0.6),
    near(Dog, 0.7),
    findall(P, prob(M:pet(X), pet(X), P), [1.0, 1.0]),
    findall(P, ( prob(M:any(Y), P), Y == x ), [General]),
    near(General, 0.85),
    prob_is(M, (pet(Z), Z == bird), 0).

test(variables_that_count, forall(member(Goal-Heads, [ (a ; b, fail)-[a, b],
                                                       (a ; never, b)-[a],
                                                       (a ; \+ always, b)-[a],
                                                       (a ; a, \+ a, b)-[a, b]
                                                     ]))) :-
    program(["map_query a:0.3.", "map_query b:0.8.", "c:0.5.", "never :- c, \\+ c.", "always :- c ; \\+ c."], M),
    map(M:Goal, _, Assignment),
    chosen(Assignment, Heads).

:- end_tests(bodies).
