:- module(test_purity, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(library(mapita/translating/purity), [while_pure/1, flag_values/1]).
:- use_module(helpers).

/** <module> Which derivations are known to give the same again
*/

with_body(Body, Module) :-
    format(string(Clause), "q :- ~w, a.", [Body]),
    program([":- dynamic seen/1.", "seen(a).", "a:0.5. b(1):0.5. n(1). n(2). noise(1+random(1)).", Clause], Module).

:- begin_tests(purity).

test(pure, forall(member(Body, [ "X is 1+2, X > 2", "db(last([1], _))", "lists:sum_list([1], _)", "findall(X, n(X), _)",
                                 "setof(X, Y^(n(X), n(Y)), _)", "aggregate_all(sum(X), n(X), 3)",
                                 "aggregate(max(X), Y^(n(X), n(Y)), 2)", "aggregate_all(count, X, n(X), 2)",
                                 "include(n, [1, 3], [1])", "aggregate_all(sum(X), b(X), _)"
                               ]))) :-
    with_body(Body, M),
    while_pure(prob_is(M, q, 0.5)).

test(impure, forall(member(Body, [ "seen(_)", "findall(X, seen(X), _)", "db(findall(X, seen(X), _))",
                                   "db(aggregate_all(count, seen(_), _))", "db(include(seen, [a], _))",
                                   "db(bagof(X, Y^(seen(X), seen(Y)), _))", "db(foreach(seen(_), true))",
                                   "db(max_member([X, X]>>seen(a), _, [1, 1]))", "db(map_list_to_pairs([X, X]>>seen(X), [a], _))",
                                   "apply:maplist([_]>>true, [a])", "_ is random(9)", "noise(E), sum_list([E], _)",
                                   "aggregate_all(sum(E), noise(E), _)", "aggregate(max(E), noise(E), _)",
                                   "aggregate_all(sum(E), (b(_), noise(E)), _)", "aggregate_all(min(E), (b(_), noise(E)), _)",
                                   "noise(E), select_weighted(id, [E], [x], _, _)"
                                 ]))) :-
    with_body(Body, M),
    prob(M:q, _),
    \+ while_pure(prob(M:q, _)).

test(a_library_name_that_is_defined_later) :-
    with_body("plus(1, 1, 2)", M),
    forall(between(1, 9, _), prob_is(M, q, 0.5)),
    setup_call_cleanup(open_string("plus(_, _, 3).", In), load_files(M:other_plus, [stream(In)]), close(In)),
    prob_is(M, q, 0).

test(an_unknown_predicate_that_is_defined_later) :-
    program([":- unknown(fail).", "q:0.5 :- later."], M),
    forall(between(1, 9, _), prob_is(M, q, 0)),
    assertz(M:later),
    prob_is(M, q, 0.5).

test(flags, forall(member(Flag-Value, [float_zero_div-infinity, float_overflow-infinity, occurs_check-true]))) :-
    flag_values(Before),
    current_prolog_flag(Flag, Old),
    setup_call_cleanup(set_prolog_flag(Flag, Value), flag_values(Changed), set_prolog_flag(Flag, Old)),
    Changed \== Before,
    flag_values(Before).

:- end_tests(purity).
