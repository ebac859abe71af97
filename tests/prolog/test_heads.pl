:- module(test_heads, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(helpers).

/** <module> The forms of a head, and the form of an answer
*/

section_messages(Clauses, Module, Messages) :-
    load_text([":- use_module(library(pita)).", ":- pita.", ":- begin_lpad."|Clauses], Module, Messages).

count_in(Text, Words, Count) :-
    aggregate_all(count, sub_string(Text, _, _, _, Words), Count).

:- begin_tests(heads).

test(both_syntaxes_and_expressions) :-
    program(["a:1/4; b:1/2.", "0.3::c; 1/10::d :- a."], M),
    prob_is(M, (a ; b), 0.75),
    prob_is(M, d, 0.025).

test(rules_are_numbered_and_instantiated) :-
    program([ "sure:1.", "never:0.0.", "map_query 1.0::also.", "other:0.5.", "n(1).",
              "map_query x(I):0.6; y(I):0.3 :- n(I), \\+ z(I, _).", "z(2, 2):0.5."
            ], M),
    map(M:y(1), P, Assignment),
    near(P, 0.3),
    Assignment =@= [rule(1, y(1), [x(1):0.6, y(1):0.3, '':0.10000000000000003], (n(1), \+ z(1, _)))].

test(spreads, forall(( member(Mark, ["", "map_query "]),
                       member(Spread-Want, [ "uniform(X, [a,b,c,d])"-0.25,
                                             "discrete(X, [a:0.2, b:0.3])"-0.3,
                                             "finite(X, [a:1/3, b:2/3])"-(2/3),
                                             "uniform(X, L) :- db(L = [a,b])"-0.5
                                           ])
                     ))) :-
    format(string(Clause), "~wv(_, X):~w.", [Mark, Spread]),
    program([Clause], M),
    prob_is(M, v(1, b), Want),
    prob_is(M, (v(1, a), v(1, b)), 0),
    prob_is(M, (v(1, b), v(2, b)), Want*Want),
    map(M:v(1, b), P, Assignment),
    near(P, Want),
    ( Mark == "" -> Assignment == [] ; chosen(Assignment, [v(1, b)]) ).

test(variable_annotations) :-
    program(["map_query hit(N):P; miss(N):Q :- P is 1/N, Q is P/2."], M),
    prob_is(M, miss(4), 0.125),
    map(M:(\+ hit(4)), P, Assignment),
    near(P, 0.625),
    Assignment = [rule(0, '', [hit(4):0.25, miss(4):0.125, '':0.625], _)].

test(zero_and_one) :-
    program(["map_query a:1.0; b:0.0.", "c:0.0.", "d:1 :- a.", "map_query e:0.0 :- a."], M),
    prob_is(M, (d, \+ b, \+ c, \+ e), 1),
    map(M:(d, \+ e), 1.0, Assignment),
    chosen(Assignment, [a, '']),
    map(M:b, 0.0, []).

test(single_var, forall(member(Mark-Count, [""-0, "map_query "-1]))) :-
    format(string(Clause), "~wa(X):0.3; b(X):0.6 :- n(X).", [Mark]),
    program([":- set_pita(single_var, true).", Clause, ":- set_pita(single_var, false).", "c(_):0.5.", "n(1). n(2)."], M),
    prob_is(M, (a(1), a(2)), 0.3),
    prob_is(M, (a(1), b(2)), 0),
    prob_is(M, (c(1), c(2)), 0.25),
    map(M:(a(1), a(2)), P, Assignment),
    near(P, 0.3),
    length(Assignment, Count).

test(single_var_with_differing_probabilities) :-
    program([":- set_pita(single_var, true).", "a(P):P."], M),
    prob_is(M, a(0.2), 0.2),
    raises(prob(M:(a(0.2), a(0.3)), _), ["single_var"]).

test(sums_within_epsilon) :-
    program(["map_query a:0.333333; b:0.333333; c:0.333333.", "map_query d:0.999999.", "e:0.5; f:0.500001."], M),
    prob_is(M, (a ; b ; c), 1),
    prob_is(M, (e ; f), 1),
    prob_is(M, d, 0.999999),
    map(M:(c, d), P, [rule(0, c, [_, _, _], true), rule(1, d, [d:0.999999], true)]),
    near(P, 0.333333*0.999999),
    map(M:(\+ d), _, [rule(1, '', [d:0.999999, '':_], true)]).

test(rounded_sums_are_scaled, forall(member(Clauses-Goal-Want,
    [ ["a:0.501; b:0.501."]-b-0.5,
      ["c.", "0.4::a; 0.601::b :- c."]-a-(0.4/1.001),
      ["a.", "0.4::b; 0.601::\\+a."]-a-(0.4/1.001),
      ["v(X):discrete(X, [a:0.4, b:0.601])."]-v(b)-(0.601/1.001),
      ["values(s, [a, b]).", ":- set_sw(s, [0.4, 0.601])."]-msw(s, b)-(0.601/1.001)
    ]))) :-
    section_messages(Clauses, M, AtLoad),
    count_in(AtLoad, "scaled", 1),
    messages_of(prob_is(M, Goal, Want), "").

test(one_warning_stands_for_all_rounded_clauses) :-
    findall(Clause, ( between(1, 50, I), format(string(Clause), "a(~d):0.4; b(~d):0.601.", [I, I]) ), Clauses),
    section_messages(["c:0.5."|Clauses], M, Messages),
    count_in(Messages, "scaled", 1),
    says(Messages, [":5:", "1.001", "49 later"]),
    mpe(M:a(50), P, [rule(_, a(50), [_:P, _:Q], true)]),
    near(P, 0.4/1.001),
    near(Q, 0.601/1.001).

test(computed_sums_are_scaled_with_one_warning,
     forall(member(Clause, ["v(I, P, a):0.4; v(I, P, b):P.", "v(_, P, X):discrete(X, [a:0.4, b:P])."]))) :-
    section_messages([Clause], M, ""),
    messages_of(forall(between(1, 3, I), prob_is(M, (v(0, 0.601, a), v(I, 0.602, a)), 0.4/1.001*0.4/1.002)), Messages),
    count_in(Messages, "scaled", 1),
    says(Messages, [":4:", "1.001"]),
    raises(prob(M:v(0, 0.6021, a), _), [":4:", "1.0021"]).

test(a_refusal_names_its_cause, forall(member(Clause-Goal-Word,
    [ "a:0.501; b:0.5011."-a-"1.0021",
      ":- set_sw(s, [0.5, 0.51])."-msw(s, a)-"1.01",
      ":- set_sw(s, [t(_), t(_)])."-msw(s, a)-"number to learn",
      ":- set_sw(s, [t(0.5), t(0.5)])."-msw(s, a)-"number to learn",
      "v(X):discrete(X, [a:t(_), b:t(_)])."-v(_)-"number to learn",
      "v(X):gaussian(X, 0, 1)."-v(_)-"named distributions",
      "v(X, M):poisson(X, M) :- M = 2."-v(_, _)-"named distributions",
      "v(X):val(X, 3)."-v(_)-"named distributions",
      "v:user(_, density(1))."-v-"named distributions",
      "v(X):pascal(X, 3, 0.5)."-v(_)-"named distributions",
      "v(X):uniform(X, [a]); w:0.5."-w-"only head",
      "v(X):cauchy(X, 0, 1)."-v(_)-"not a probability",
      "chance(1)::v."-v-"not a probability"
    ]))) :-
    section_messages(["values(s, [a, b]).", Clause], M, Messages),
    says(Messages, [Word]),
    count_in(Messages, "scope", 0),
    raises(prob(M:Goal, _), [":5:", Word]).

test(a_scope_is_recognised, forall(member(Clause, ["scope(1):knows(a).", "scope(S):knows(S) :- S = 1."]))) :-
    section_messages([Clause], _, Messages),
    says(Messages, ["scopes"]).

test(epsilon_can_be_set) :-
    program([":- set_pita(epsilon_parsing, 0.0).", "a:0.5; b:0.499999."], M),
    prob_is(M, (a ; b), 0.999999),
    setting_pita(M:epsilon_parsing, 0.0),
    setting_pita(test_heads:epsilon_parsing, 1.0e-5).

test(nothing_underflows) :-
    program(["map_query blip(_):0.01.", "bias:0.3.", "all(N) :- forall(between(1, N, I), blip(I))."], M),
    prob_is(M, bias, all(400), 0.3),
    map(M:all(400), 0.0, Assignment, [log_prob(Log), posterior(Posterior)]),
    near(Log, 400*log(0.01)),
    near(Posterior, 1),
    length(Assignment, 400).

test(nothing_cancels) :-
    program(["cause(_):0.9.", "any :- between(1, 40, I), cause(I)."], M),
    prob_is(M, \+ any, 0.1**40).

:- end_tests(heads).
