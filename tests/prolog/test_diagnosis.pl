:- module(test_diagnosis, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(helpers).

/** <module> Sensitivity, influence and the next test: their names, their order, and their edges

tests/engine/diagnosis.rs holds the numbers against enumeration.
*/

chest(Module) :-
    gensym(chest_, Module),
    root_path('examples/chest.bif', Path),
    load_file(Module:Path).

derivative(Parameters, Start, Want) :-
    findall(Slope, ( member(parameter(Name, _, Slope), Parameters), string_concat(Start, _, Name) ), [Got]),
    assertion(abs(Got - Want) =< 1.0e-9*abs(Want)).

:- begin_tests(diagnosis).

test(a_written_number_is_shared_and_a_computed_one_is_not) :-
    program(["0.1::leaks(N) :- member(N, [1,2]).", "P::worn(N) :- member(N-P, [1-0.2, 2-0.5]).",
             "top :- leaks(1), leaks(2), worn(1), worn(2)."], M),
    sensitivity(M:top, true, P, Parameters),
    near(P, 0.001),
    Parameters = [parameter(First, 0.1, _), parameter("worn(1)", 0.2, _), parameter("worn(2)", 0.5, _)],
    format(string(First), 'leaks(_) at ~w:4', [M]),
    derivative(Parameters, "leaks", 0.02),
    derivative(Parameters, "worn(1)", 0.005).

test(numbers_at_0_and_1_have_derivatives) :-
    program(["0.0::spare.", "1.0::power.", "0.4::valve.", "1.0::flow :- power, valve.", "flow :- spare, late.",
             "0.5::late.", "0.0::a; 1.0::b; 0.0::c."], M),
    sensitivity(M:flow, true, 0.4, Parameters),
    derivative(Parameters, "spare", 0.3),
    derivative(Parameters, "power", 0.4),
    derivative(Parameters, "flow", 0.4),
    sensitivity(M:a, true, 0.0, Heads),
    Heads == [parameter("a", 0.0, 1.0), parameter("b", 1.0, -0.5), parameter("c", 0.0, 0.0)],
    % Elsewhere those facts are still no uncertain clauses.
    mpe(M:valve, _, [rule(0, valve, _, _)]).

test(evidence_that_underflows) :-
    program(["0.3::ill.", "0.001::sign(_) :- ill.", "0.001::sign(_) :- \\+ ill.", "signs(0).",
             "signs(N) :- N > 0, sign(N), K is N - 1, signs(K)."], M),
    sensitivity(M:ill, signs(200), P, Parameters),
    near(P, 0.3),
    derivative(Parameters, "ill", 1.0),
    Parameters = [parameter(_, _, Largest)|_],
    near(Largest, 42000.0).

test(all_draws_of_a_switch_share_its_numbers) :-
    program(["values(coin, [h,t]).", ":- set_sw(coin, [0.3,0.7]).", "two :- msw(coin, h), msw(coin, h)."], M),
    sensitivity(M:two, true, _, Parameters),
    derivative(Parameters, "msw(coin,h)", 0.6).

test(a_table_that_is_set_is_no_parameter) :-
    chest(M),
    sensitivity(M:('Xray'=shadow), do('Cancer'=yes), 0.95, Parameters),
    derivative(Parameters, "Xray=shadow | Cancer=yes", 1.0),
    \+ ( member(parameter(Name, _, _), Parameters), string_concat("Cancer=", _, Name) ).

test(each_finding_is_left_out_whole) :-
    program(["0.5::a.", "0.2::d(x,1); 0.3::d(x,2); 0.5::d(x,3).", "0.5::e(1).", "q :- a, d(x,1).", "q :- d(x,2), e(1)."], M),
    Parts = [likelihood(a)-likelihood(a, 3, 1), likelihood(d(x,?))-likelihood(d(x,?), [0.5, 0.1, 0.2]), (e(X), X > 0)-(e(X), X > 0)],
    Parts = [_-A, _-B, _-C],
    influence(M:q, (A, B, C), P, Findings),
    prob_is(M, q, (A, B, C), P),
    length(Findings, 3),
    forall(select(Name-_, Parts, [_-One, _-Other]), ( memberchk(Name-Without, Findings), prob_is(M, q, (One, Other), Without) )).

test(tests_are_ranked_and_observed_ones_left_out) :-
    chest(M),
    next_test(M:'Cancer', 'Breath'=short, Tests),
    pairs_keys(Tests, ['Xray', 'Smoker', 'Bronchitis']).

test(a_variable_of_a_program_may_have_no_state) :-
    program(["0.25::d(1); 0.25::d(2).", "0.5::other.", "some :- d(_)."], M),
    next_test(M:d(?), true, [d(?)-Entropy, some-Bit, other-0.0], [among([other, some, d(?)])]),
    near(Entropy, 1.5),
    near(Bit, 1.0).

test(bad_questions_name_their_cause) :-
    program(["0.5::d(1).", "0.5::d(2)."], M),
    raises(sensitivity(M:d(_), true, _, _), ["one per instance"]),
    raises(influence(M:d(?), true, _, _), ["d(?) has one per state"]),
    raises(sensitivity(M:d(1), (d(2), \+ d(2)), _, _), ["impossible"]),
    raises(influence(M:d(1), (d(2), \+ d(2)), _, _), ["impossible"]),
    raises(next_test(M:d(1), fail, _, [among([d(2)])]), ["impossible"]),
    raises(next_test(M:d(1), true, _), ["Name the candidates"]),
    raises(next_test(M:d(1), true, _, [among([d(?)])]), ["d(?) is not a variable"]),
    raises(sensitivity(M:d(1), true, _, _, [among([])]), ["Unknown option"]).

:- end_tests(diagnosis).
