:- module(test_calls, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(helpers).
:- use_module(random_programs, [seed/2]).

/** <module> Bodies that test what is bound, against plain Prolog in each world
*/

term_among(Variables, Term) :-
    random_member(Term, [a, b|Variables]).

% A level only calls those below it, or itself with less fuel, so plain Prolog ends.
random_body_goal(Level, Fuel, Variables, Goal) :-
    maplist(term_among(Variables), [X, Y]),
    random_member(V, Variables),
    Below is random(Level + 1),
    nth0(Below, [f(X), p(s(s(0)), X, Y), q(s(s(0)), X, Y)], Lower),
    nth0(Level, [p(Fuel, X, Y), q(Fuel, X, Y), r(Fuel, X, Y)], Recursive),
    random_member(Goal, [ f(X), g(V), f(V), Lower, Lower, Recursive, \+ Lower, \+ g(V), V \= a, V == b, X \== Y,
                          var(V), nonvar(V), V = Y, dif(V, Y), dif(V, a), picky(V), (V = a -> f(Y) ; g(Y))
                        ]).

random_clause(Level, (Head :- Body)) :-
    Variables = [A, B, _],
    maplist(term_among([A, B, A, B]), [X, Y]),
    nth0(Level, [p(s(Fuel), X, Y), q(s(Fuel), X, Y), r(s(Fuel), X, Y)], Head),
    random_between(1, 3, Length),
    length(Goals, Length),
    maplist(random_body_goal(Level, Fuel, Variables), Goals),
    comma_list(Body, Goals).

% Goals that collect or walk. Each binds R, and its free variables may stay unbound.
random_collection(R, Goal) :-
    maplist(term_among([X, Y]), [A, B]),
    random_member(Inner, [ f(X), (f(X), \+ g(_)), (f(X), g(Y)), (f(X) | g(X)), (f(X) ; g(Y)), (f(X), \+ h(X, Y)),
                           h(A, B), (g(X), h(X, Y)), (f(X), X \== A), (f(_), X = Y)
                         ]),
    random_member(List, [[], [a], [a, b], [b, a, b]]),
    random_member(Test, [f, g, h(a), [E]>>(f(E) ; g(E)), [E]>>(\+ f(E))]),
    random_member(Goal, [ bagof(X, Inner, R), setof(X, Inner, R), setof(X, Y^Inner, R), bagof(X-Y, Inner, R),
                          (G = Y^Inner, bagof(X, G, R)), include(Test, List, R), exclude(Test, List, R),
                          (partition(Test, List, In, Out), R = In-Out), foldl(tally, List, 0, R),
                          foldl([E, N0, N]>>(f(E), N is N0 + 1 ; N = N0), List, 0, R), scanl(tally, List, 0, R),
                          foldl([E, F, N0, N]>>(g(E) -> N = [F|N0] ; N = N0), List, List, [], R),
                          convlist([E, s(E)]>>f(E), List, R), (partition(side, List, L, Q, H), R = L-Q-H),
                          (T = Test, include(T, List, R)), findall(N, foldl(tally, List, 0, N), R)
                        ]).

% A collection over inner/1, which collects too. Its solutions may repeat, and may leave X unbound.
random_nesting(R, Goal, (inner(X) :- Before, Collection, Test)) :-
    random_member(Before, [true, true, true, dif(V, a), (dif(V, b) ; true), (f(X) ; true)]),
    random_member(Source, [f(V), (f(V), g(_)), (h(V, X), f(_)), (f(V) ; g(V)), (g(V), once((f(a) ; f(b))))]),
    random_member(Collection, [findall(V, Source, L), findall(V, Source, L), aggregate_all(set(V), Source, L)]),
    random_member(Test, [ (last(L, Z), (g(_) ; Z == a)), (L = [_|_], (f(_) ; g(a))), (f(a) ; \+ f(a), L = [_]),
                          (L = [X|_] ; L = [_, _]), (length(L, N), N < 2, ignore((g(a) ; g(b))))
                        ]),
    random_member(Outer, [inner(Y), inner(Y), (G = inner(Y), G), (member(G, [f(b), inner(Y)]), holds(G))]),
    random_member(Goal, [findall(Y, Outer, R), findall(Y, Outer, R), aggregate_all(count, Outer, R)]).

facts([f(a):0.3, f(b):0.6, g(a):0.45, g(b):0.8]).

pick(Atom:P, Weight0, Weight) :-
    (   Weight is Weight0*P,
        assertz(world:Atom)
    ;   retractall(world:Atom),
        Weight is Weight0*(1 - P)
    ).

% Goal runs in the module `world`.
:- meta_predicate enumerated(+, +, -).

enumerated(Clauses, Goal, Total) :-
    forall(member(Head, [ f(_), g(_), picky(_), h(_, _), tally(_, _, _), side(_, _), found(_),
                          inner(_), holds(_), p(_, _, _), q(_, _, _), r(_, _, _)
                        ]),
           retractall(world:Head)),
    forall(member(Clause, Clauses), assertz(world:Clause)),
    facts(Facts),
    aggregate_all(sum(Weight), ( foldl(pick, Facts, 1, Weight), once(world:Goal) ), Total).

clause_line(Clause, Line) :-
    with_output_to(string(Line), portray_clause(Clause)).

% Each value that Goal gives Result is as likely as the worlds where Prolog finds it.
check_results(Result, Goal, Helpers) :-
    Clauses = [ (h(a, _) :- g(a)), (h(b, a) :- f(b)),
                (found(Shape) :- Goal, copy_term(Result, Shape), term_variables(Shape, Open), maplist(=(open), Open))
              | Helpers
              ],
    facts(Facts),
    append(Facts, Clauses, All),
    maplist(clause_line, All, Lines),
    program([":- style_check(-singleton)."|Lines], Module),
    findall(Found-P, ( prob(Module:found(Found), P), P > 0 ), Answers),
    forall(member(Found-P, Answers), ( enumerated(Clauses, (found(Same), Same == Found), Want), near(P, Want) )),
    enumerated(Clauses, (found(Other), \+ memberchk(Other-_, Answers)), Missed),
    Missed =:= 0.

:- begin_tests(calls).

test(as_prolog_in_each_world, forall(seed(300, Seed))) :-
    set_random(seed(Seed)),
    findall(Clause, ( member(Level, [0, 0, 0, 1, 1, 1, 2, 2]), random_clause(Level, Clause) ), Random),
    Fuel = s(s(0)),
    random_member(Goal, [ (r(Fuel, X, _), r(Fuel, X, a)), (q(Fuel, a, b), q(Fuel, _, _)),
                          (p(Fuel, X, Y), p(Fuel, Y, X), p(Fuel, b, X)), (q(Fuel, X, _), X == b, \+ p(Fuel, X, _))
                        ]),
    Clauses = [(picky(V) :- var(V), V = b), (picky(W) :- W == a), (ask :- Goal)|Random],
    facts(Facts),
    append(Facts, Clauses, All),
    maplist(clause_line, All, Lines),
    program([":- style_check(-singleton)."|Lines], Module),
    enumerated(Clauses, Goal, Want),
    prob_is(Module, ask, Want).

test(collections_as_prolog_in_each_world, forall(seed(400, Seed))) :-
    set_random(seed(Seed)),
    random_collection(R, Goal),
    check_results(R, Goal,
                  [ (tally(E, M, N) :- f(E), N is M + 1), (tally(F, K, K) :- \+ f(F) ; g(F)),
                    (side(S, O) :- f(S) -> O = (<) ; g(S) -> O = (=) ; O = (>))
                  ]).

test(nested_collections_as_prolog_in_each_world, forall(seed(200, Seed))) :-
    set_random(seed(Seed)),
    random_nesting(R, Goal, Inner),
    check_results(R, Goal, [Inner, (holds(G) :- call(G))]).

test(a_list_shares_variables_with_its_witness) :-
    program(["a:0.3.", "same(X, X) :- a.", "q :- bagof(X, same(X, Y), [Z]), Y == Z."], M),
    prob_is(M, q, 0.3).

% With a list for each subset of the solutions, there would be 2^40.
test(lists_of_fresh_variables_are_told_apart_by_length_alone) :-
    program(["d(X):0.5 :- between(1, 40, X).", "one :- findall(_, d(_), [_])."], M),
    prob_is(M, one, 40*0.5**40).

test(collections_over_goals_that_are_bound_late, forall(member(Body-Want,
    [ "votes([a, b, c], N), N >= 2"-(0.3*0.6 + 0.3*0.4*0.8 + 0.7*0.6*0.8),
      "votes([a, (votes([b, c], N), N >= 1)], 2)"-(0.3*0.92),
      "aggregate_all(count, (member(G, [(a ; b), c]), once(G)), 2)"-(0.72*0.8),
      "findall(G, (member(G, [a, b]), \\+ G), [a])"-(0.7*0.6),
      "setof(G, (member(G, [b, n(1), a]), holds(G)), [a, n(1)])"-(0.3*0.4),
      "all(G, (member(G, [a, a, b]), G), [a])"-(0.3*0.4),
      "( findall(G, (member(G, [a, b]), holds(G)), []) -> c ; fail )"-(0.7*0.4*0.8),
      "findall(X, (member(G, [(n(X), !), a]), G), [2, _])"-0.3,
      "findall(X, (member(G, [n(X), catch(throw(3), X, true)]), G, !), [2]), a"-0.3,
      "aggregate_all(r(count, sum(X)), (member(G, [n(X)]), G), r(2, 3)), a"-0.3
    ]))) :-
    format(string(Clause), "q :- ~w.", [Body]),
    program([ "a:0.3. b:0.6. c:0.8. n(2). n(1).", "holds(G) :- call(G).", Clause,
              "votes(Gs, N) :- aggregate_all(count, (member(G, Gs), call(G)), N)."
            ], M),
    prob_is(M, q, Want).

test(a_cut_after_a_late_uncertain_goal_is_refused) :-
    program(["a:0.3.", "q :- findall(G, (member(G, [a]), G, !), _)."], M),
    raises(prob(M:q, _), ["cut", "a/0"]).

test(a_fold_shares_its_totals) :-
    program(["d(X):0.5 :- between(1, 40, X).", "t(X, M, N) :- d(X) -> N is M + 1 ; N = M.",
             "all(N) :- numlist(1, 40, L), foldl(t, L, 0, N)."], M),
    call_with_inference_limit(prob_is(M, all(1), 40*0.5**40), 50 000 000, Ending),
    Ending \== inference_limit_exceeded.

test(a_last_call_keeps_its_sharing, forall(member(Last, ["edge(Y, Y)", "( fail ; edge(Y, Y) )", "( true -> edge(Y, Y) )"]))) :-
    format(string(Loop), "loop(K, Y) :- kind(K), ~w.", [Last]),
    program(["u:0.5. edge(a, b). kind(k).", Loop, "has :- kind(K), loop(K, _).", "q :- u, has."], M),
    prob_is(M, q, 0).

test(an_answer_borrows_no_proof) :-
    program(["sunny:0.4.", "open(park):0.5.", "go(P) :- P \\= museum, sunny.", "go(P) :- open(P).",
             "q :- go(park), go(_)."], M),
    prob_is(M, q, 0.5).

test(a_grounding_is_one_variable_whichever_call_reaches_it) :-
    program(["seen(X):0.5 :- X = a.", "q :- seen(_), seen(a)."], M),
    prob_is(M, q, 0.5).

test(on_a_loop) :-
    program(["e(a,b):0.5. e(b,a):0.4. s(a):0.3. any:0.2.", "r(X) :- nonvar(X), any.", "r(X) :- s(X).",
             "r(X) :- r(Y), e(Y,X).", "q :- r(b), r(_)."], M),
    prob_is(M, q, 0.3*(1 - 0.8*0.5)).

test(pending_constraints) :-
    program([":- use_module(library(clpfd)).", "size(1):0.5. size(2):0.4.", "large :- X #> 1, size(X).",
             "frozen :- freeze(X, X < 2), size(X).", "none :- dif(X, 1), \\+ size(X).",
             "odd(X) :- dif(X, 2), size(2).", "step(1, 2). step(2, 1).", "walk(X, X).",
             "walk(X, Z) :- step(X, Y), walk(Y, Z).", "far :- dif(Z, 1), walk(1, Z), size(Z)."], M),
    prob_is(M, large, 0.4),
    prob_is(M, frozen, 0.5),
    prob_is(M, none, 0.6),
    prob_is(M, (odd(X), X = 2), 0),
    prob_is(M, far, 0.4),
    dif(Y, 2),
    prob_is(M, size(Y), 0.5).

test(a_syntax_error_stops_queries_until_the_file_is_mended) :-
    with_folder(Folder,
                ( directory_file_path(Folder, 'half.pl', File),
                  write_file(File, ["a:0.3.", "b :- a.", "b :- a a."], []),
                  messages_of(load_file(half:File), _),
                  raises(prob(half:b, _), ["half.pl:3", "syntax error"]),
                  write_file(File, ["a:0.3.", "b :- a."], []),
                  load_file(half:File),
                  prob_is(half, b, 0.3)
                )).

test(endless_derivations_are_named,
     forall(member(Goal-Words, [up(0)-["up/1", "up(0), up(1)"], deep(0)-["deep(s(0))"], nat(_)-["nat/1"]]))) :-
    program(["c(_):0.5.", "up(N) :- c(N), M is N+1, up(M).", "deep(X) :- deep(s(X)), c(0).",
             "nat(0):0.5.", "nat(Y) :- nat(X), Y is X+1."], M),
    raises(prob(M:Goal, _), ["is endless"|Words]).

test(a_long_derivation_that_ends_is_not_refused) :-
    program(["c:0.5.", "up(40000) :- c.", "up(N) :- N < 40000, M is N+1, up(M)."], M),
    prob_is(M, up(0), 0.5).

test(depth_limit) :-
    program(["c:0.5.", "up(N) :- c, N >= 0, M is N+1, up(M).", "nat(0) :- c.", "nat(s(X)) :- nat(X).",
             "down(0) :- c.", "down(N) :- N > 0, M is N-1, down(M)."], M),
    set_pita(M:depth_limit, 30),
    raises(prob(M:up(0), _), ["calls are nested", "up(0), up(1), up(2), ..., up(30)"]),
    raises(prob(M:nat(_), _), ["terms are nested", "nat/1"]),
    prob_is(M, (down(20), down(25)), 0.5).

test(collecting_oneself) :-
    program(["item(1).", "item(All) :- findall(X, item(X), All).", "size(0, 1).",
             "size(N, S) :- N > 0, M is N-1, findall(T, size(M, T), [U]), S is U+1."], M),
    raises(prob(M:item(_), _), ["item/1", "findall/3"]),
    prob_is(M, size(600, 601), 1).

% Each call has one answer. With one per clause there would be 2^40 ways through the body.
test(a_repeated_fact_is_one_answer) :-
    findall("e(a, _)", between(1, 40, _), Calls),
    atomic_list_concat(Calls, ', ', Body),
    format(string(Rule), "long :- ~w.", [Body]),
    program(["e(a, b):0.5.", "e(a, b):0.2.", Rule], M),
    call_with_inference_limit(prob_is(M, long, 0.6), 10 000 000, Ending),
    Ending \== inference_limit_exceeded.

% The first clause for f(a) leads on before the second is met.
test(facts_called_open_and_ground) :-
    program([ "f(a):0.5.", "f(c).", "f(a):0.2.", "f(c):0.1.",
              "never :- f(X), \\+ f(X).", "first :- f(X), X \\== c, f(a).", "apart :- f(X), X == c, \\+ f(a).",
              "kept :- dif(X, c), f(X)."
            ], M),
    forall(member(Goal-P, [never-0, first-0.6, apart-0.4, kept-0.6]), prob_is(M, Goal, P)),
    marginals(M:[kept, f(_)], first, Pairs),
    Pairs = [kept-1.0, f(a)-1.0, f(c)-1.0],
    mpe(M:apart, Best, Assignment),
    near(Best, 0.5*0.8*0.9),
    chosen(Assignment, ['', '', '']).

:- end_tests(calls).
