:- module(test_tasks, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(helpers).

/** <module> Interventions, abduction, decisions, switches, depth bounds and the added queries
*/

:- begin_tests(tasks).

test(interventions) :-
    program([":- action wet/1.", "summer:0.5.", "wet(_):0.8 :- summer.", "wet(_):0.2 :- \\+ summer.",
             "map_query slip:0.3 :- wet(a).", "boom :- _ is foo+1."], M),
    prob_is(M, summer, wet(a), 0.8),
    prob_is(M, summer, (do(wet(a)), do(\+ wet(b))), 0.5),
    prob_is(M, summer, (do(wet(a)), wet(b)), 0.8),
    map(M:(do(wet(a)), slip), P, _),
    near(P, 0.3),
    raises(prob(M:boom, do(wet(a)), _), ["foo"]),
    prob_is(M, wet(a), 0.5),
    raises(prob(M:slip, do(summer), _), [":- action summer/0."]),
    raises(prob(M:slip, (do(wet(a)), do(\+ wet(a))), _), ["both true and false"]).

test(abduction) :-
    program([ "abducible a. abducible b. abducible c. abducible tool(_).", "either :- a, c.", "either :- b.",
              "more:0.5 :- a.", "more:0.5 :- c.", "0.1 :- a, c.", "none :- \\+ a.", ":- tool(1), b.",
              "both :- tool(1), tool(2).", "never :- tool(1), b."
            ], M),
    abd_prob(M:either, 1.0, [[b]]),
    abd_prob(M:(a ; b), 1.0, [[a], [b]]),
    abd_prob(M:more, P, [[a, c]]),
    near(P, 0.75*0.9),
    abd_prob(M:both, 1.0, [[tool(1), tool(2)]]),
    abd_prob(M:none, 1.0, []),
    abd_prob(M:never, 0.0, []),
    prob_is(M, more, 0.75).

test(abduction_tells_sets_apart_next_to_certainty) :-
    program(["abducible backup(_).", "works:0.9 :- between(1, 40, I), backup(I)."], M),
    abd_prob(M:works, _, [Set]),
    length(Set, 40).

test(decisions) :-
    program([ "person(ann, 0.9). person(bob, 0.1).", "? :: ring(P) :- person(P, _).", "? :: idle.",
              "buys(P):Q :- ring(P), person(P, Q).", "utility(ring(P), -2) :- person(P, _).", "buys(_) => 10."
            ], M),
    dt_solve(M:Strategy, Value),
    Strategy == [[ring(ann)]],
    near(Value, 7),
    raises(prob(M:buys(bob), _), ["decision ring(bob)", "dt_solve"]),
    prob_is(M, buys(bob), do(ring(bob)), 0.1).

test(equal_strategies_take_the_earlier_decision) :-
    program(["? :: a. ? :: b.", "0.3::luck.", "win :- a, luck ; b, luck.", "a => -1. b => -1. win => 9."], M),
    dt_solve(M:[[a]], Value),
    near(Value, 1.7).

test(switches, forall(member(Memoized-Twice, [false-0.0625, true-0.25]))) :-
    format(string(Setting), ":- set_pita(prism_memoization, ~w).", [Memoized]),
    program([ Setting, "values(spin(_), [l, r]).", ":- set_sw(spin(bent), [1/4, 3/4]).",
              "one(X) :- msw(spin(bent), X).", "twice :- one(l), one(l).", "turn :- (one(l) -> fail ; true)."
            ], M),
    prob_is(M, twice, Twice),
    prob_is(M, turn, 0.75),
    prob_is(M, msw(spin(fair), l), 0.5),
    mpe(M:one(_), 0.75, [rule(_, msw(spin(bent), r), _, true)]),
    raises(prob(M:msw(die, 1), _), ["die", "values/2"]),
    raises(prob(M:msw(spin(_), l), _), ["ground"]).

test(a_chain_of_switches_shares_its_draws_between_proofs) :-
    program([ "values(_, [a, b]).", ":- set_sw(a, [0.9, 0.1]).", ":- set_sw(b, [0.2, 0.8]).",
              "walk(0, a).", "walk(N, S) :- N > 0, msw(S, T), M is N-1, walk(M, T)."
            ], M),
    prob_is(M, walk(200, a), 2/3).

test(a_depth_bound_holds_in_every_query) :-
    program([ ":- set_pita(depth_bound, true).", ":- set_pita(depth, 2).", "map_query stop(_):0.4.",
              "run(N) :- stop(N).", "run(N) :- \\+ stop(N), M is N+1, run(M).",
              "abducible go.", "? :: pay.", "won :- pay, stop(0).", "utility(run(0), 1)."
            ], M),
    prob_is(M, run(0), 0.64),
    prob_is(M, run(0), \+ stop(0), 0.4),
    map(M:run(0), P, [_, _]),
    near(P, 0.24),
    kbest_map(M:run(0), 9, [_, _, _]),
    viterbi(M:run(0), 0.4, [_]),
    map_atoms(M:[stop(0)], run(0), 0.4, [stop(0)]),
    abd_prob(M:(go, run(0)), Abduced, [[go]]),
    near(Abduced, 0.64),
    dt_solve(M:[], Value),
    near(Value, 0.64).

test(viterbi) :-
    program(["a:0.45. b:0.8. c:0.55. d:0.6.", "win :- a, b.", "win :- c, d.", "split :- a, b ; \\+ a, b."], M),
    viterbi(M:win, P, Proof),
    near(P, 0.36),
    chosen(Proof, [a, b]),
    viterbi(M:split, 0.8, [rule(1, b, _, _)]),
    viterbi(M:(a ; \+ a), 1.0, []),
    viterbi(M:(a, \+ a), 0.0, []).

test(outputs_of_map) :-
    program(["map_query a:0.2.", "b:0.9 :- a.", "b:0.1 :- \\+ a."], M),
    map(M:b, P, _, [posterior(Q), log_prob(L), log_upper_bound(U), status(optimal), time_limit(60), threads(1)]),
    maplist(near, [P, Q, L, U], [0.18, 0.18/0.26, log(0.18), log(0.18)]),
    \+ map(M:b, _, _, [status(bounded)]),
    map(M:(a, \+ a), 0.0, [], [log_prob(Never)]),
    Never =:= -inf,
    kbest_map(M:(a, \+ a), 3, []),
    map_atoms(M:[a], (a, \+ a), 0.0, []).

test(printing) :-
    program(["map_query a:0.2.", "map_query b:0.9.", "map_query x:0.7; y:0.1 :- a.", "map_query idle(_):0.1.",
             "ev :- \\+ b, y, \\+ idle(1), \\+ idle(2)."], M),
    map(M:ev, _, Assignment),
    with_output_to(string(Text), print_assignment(Assignment)),
    split_string(Text, "\n", "", Lines),
    Lines == [ "Moved by the evidence:", "  not b  (prior 0.1)", "  y if a  (prior 0.1; likeliest was x, 0.7)",
               "  a  (prior 0.2)", "2 other choices keep their likeliest value.", ""
             ],
    raises(print_assignment([a]), ["rule"]).

test(drawings) :-
    program(["map_query 'q\"\\\\N <b>&lt;'(X):0.3; other(X):0.2.", "abducible h.", "ev:0.5 :- 'q\"\\\\N <b>&lt;'(k), h."], M),
    bdd_dot_string(M:ev, dot(Plain), [[0, 0, [k]], [1, 2, []]]),
    map_bdd_dot_string(M:ev, dot(Marked), [_, _], [[0, 0, [k]]], P, [_]),
    near(P, 0.15),
    abd_bdd_dot_string(M:ev, dot(Abduced), [_, _], [[1, 1, []]], _, [[h]]),
    \+ sub_string(Plain, _, _, _, "penwidth"),
    says(Marked, ["penwidth"]),
    says(Abduced, ["label=\"h\"", "penwidth"]),
    with_folder(Folder,
                ( directory_file_path(Folder, 'ev.dot', File),
                  bdd_dot_file(M:ev, File, _),
                  run_process(path(dot), ['-Tsvg', File], [], result(0, Svg, ""))
                )),
    says(Svg, ["q&quot;\\\\N &lt;b&gt;&amp;lt;&#39;(k); other(k)"]).

test(charts) :-
    bar(0.25, Both),
    bar1(0.25, Single),
    maplist([Chart, Rows]>>( is_dict(Chart, c3), get_dict(data, Chart, Data), get_dict(rows, Data, Rows) ),
            [Both, Single],
            [[elem-prob, 'T'-0.25, 'F'-0.75], [elem-prob, 'T'-0.25]]).

test(every_question_takes_options) :-
    program(["map_query rain:0.3.", "map_query hose:0.6.", "wet:0.9 :- rain.", "wet:0.2 :- hose."], M),
    prob(M:rain, wet, P, [log_prob(L), time_limit(5), statistics(Statistics)]),
    maplist(near, [P, L], [0.2736/0.3576, log(P)]),
    get_dict(solver, Statistics, tree),
    marginals(M:[hose, fail, rain], wet, [hose-H, fail-0.0, rain-R], [threads(1)]),
    maplist(near, [H, R], [0.6*(1 - 0.8*0.73)/0.3576, P]),
    map_atoms(M:[rain], wet, Joint, [rain], [status(optimal), log_upper_bound(U), posterior(Q)]),
    maplist(near, [Joint, U, Q], [0.2736, log(0.2736), P]),
    kbest_map(M:wet, 2, [Best-_, _], [time_limit(5), status(optimal)]),
    near(Best, 0.1656),
    prob_bounds(M:wet, true, Low, Low, [status(optimal)]),
    near(Low, 0.3576),
    raises(prob(M:rain, wet, _, [posterior(_)]), ["Unknown option"]).

% One hop gives a lower bound, and so the interval must reach above it.
test(bounds_where_no_exact_answer_fits) :-
    program(["n(X) :- between(1, 60, X).", "seed(X):0.1 :- n(X).", "knows(X) :- seed(X).",
             "tells(X, Y):0.2 :- n(X), n(Y), X \\== Y, (X*7 + Y*3) mod 4 < 2.", "knows(X) :- tells(Y, X), knows(Y)."], M),
    prob_bounds(M:knows(1), true, Low, High, [time_limit(2), status(bounded)]),
    assertion(( 0.1 =< Low, Low < High, High > 1 - 0.9*0.98**29 )),
    raises(prob(M:knows(1), true, _, [time_limit(0.3)]), ["time limit"]).

:- end_tests(tasks).
