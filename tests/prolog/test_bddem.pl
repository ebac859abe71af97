:- module(test_bddem, []).
:- use_module(library(plunit)).
:- use_module(library(bddem)).
:- use_module(library(time)).
:- use_module(helpers).
:- use_module(random_programs, [seed/2]).

/** <module> The foreign predicates: truth tables, handles and limits
*/

distribution(Probabilities) :-
    random_member(Probabilities, [[0.3, 0.7], [0.5, 0.5], [0.2, 0.5, 0.3], [0.1, 0.0, 0.6, 0.3], [1.0]]).

% A function is BDD-Worlds, with the sorted worlds where it holds.
step(Env, Distributions, All, Known, [BDD-Worlds|Known]) :-
    random_member(A-InA, Known),
    random_member(B-InB, Known),
    length(Distributions, Count),
    Last is Count - 1,
    random_between(0, Last, Var),
    nth0(Var, Distributions, Probabilities),
    findall(Index, nth0(Index, Probabilities, _), Values),
    random_member(Value, Values),
    Equal = include({Var, Value}/[World]>>nth0(Var, World, Value), All, Worlds),
    random_member(Call-Table,
                  [ equality(Env, Var, Value, BDD)-Equal,
                    equalityc(Env, Var, Value, (Env, BDD))-Equal,
                    and(Env, A, B, BDD)-ord_intersection(InA, InB, Worlds),
                    andcnf(Env, (Env, A), (Env, B), (Env, BDD))-ord_intersection(InA, InB, Worlds),
                    or(Env, A, B, BDD)-ord_union(InA, InB, Worlds),
                    orc((Env, A), (Env, B), (Env, BDD))-ord_union(InA, InB, Worlds),
                    or_list([A, B, A], Env, BDD)-ord_union(InA, InB, Worlds),
                    or_listc([(Env, B), (Env, A)], Env, (Env, BDD))-ord_union(InA, InB, Worlds),
                    bdd_not(Env, A, BDD)-ord_subtract(All, InA, Worlds),
                    bdd_notc(Env, (Env, A), (Env, BDD))-ord_subtract(All, InA, Worlds)
                  ]),
    call(Call),
    call(Table),
    forall(member(Other-InOther, Known), ( InOther == Worlds -> Other == BDD ; Other \== BDD )).

check_best(Distributions, Vars, Worlds, P, State) :-
    findall(Key-Weight,
            ( member(World, Worlds),
              foldl([Value, Ps, W0, W]>>( nth0(Value, Ps, Factor), W is W0*Factor ), World, Distributions, 1, Weight),
              findall(Var-Shown, ( member(Var, Vars), nth0(Var, World, Taken), Shown is Taken + 1 ), Key)
            ),
            Pairs),
    findall(Total, ( member(Some-_, Pairs), total(Pairs, Some, Total) ), Totals),
    max_list([0|Totals], Best),
    near(P, Best),
    ( Best =:= 0 -> State == [] ; total(Pairs, State, Attained), near(P, Attained) ).

total(Pairs, Key, Total) :-
    aggregate_all(sum(Weight), member(Key-Weight, Pairs), Total).

% x1 = y1, ..., xn = yn with all x above all y: 2^n nodes.
explode(Env) :-
    findall(Var, ( between(1, 80, _), add_var(Env, [0.5, 0.5], 0, Var) ), _),
    zero(Env, Zero),
    numlist(0, 39, Xs),
    foldl({Env}/[X, Sum0, Sum]>>( Y is X + 40, equality(Env, X, 0, A), equality(Env, Y, 0, B),
                                  and(Env, A, B, Both), or(Env, Sum0, Both, Sum)
                                ), Xs, Zero, _).

one_of_two(Context, BDD, Env) :-
    init_ex(Context, Env),
    findall(Both,
            ( between(1, 2, _),
              add_var(Env, [0.5, 0.5], 0, Learned),
              add_var(Env, [0.5, 0.5], 1, Fixed),
              equality(Env, Learned, 0, A),
              equality(Env, Fixed, 0, B),
              and(Env, A, B, Both)
            ),
            Draws),
    or_list(Draws, Env, BDD),
    end_ex(Context).

:- begin_tests(bddem).

test(random_sequences, forall(seed(100, Seed))) :-
    set_random(seed(Seed)),
    init(Env),
    length(Distributions, 4),
    maplist(distribution, Distributions),
    Distributions = [D0, D1, D2, D3],
    add_var(Env, D0, 0, 0), add_query_var(Env, D1, 1, 1), add_var(Env, D2, 2, 2), add_query_var(Env, D3, 3, 3),
    findall(World, maplist([Ps, Value]>>nth0(Value, Ps, _), Distributions, World), All),
    onec(Env, (Env, One)),
    zeroc(Env, (Env, Zero)),
    length(Steps, 40),
    foldl({Env, Distributions, All}/[_, Known0, Known]>>step(Env, Distributions, All, Known0, Known),
          Steps, [One-All, Zero-[]], [A, B, C|_]),
    forall(member(BDD-Worlds, [A, B, C]),
           ( ret_prob(Env, BDD, P), ret_probc(Env, (Env, BDD), P), check_best(Distributions, [], Worlds, P, []),
             make_query_var(Env, 1, One),
             map_bdd(Env, BDD, Q, Map), ret_map_prob(Env, BDD, Q, Map), check_best(Distributions, [1, 3], Worlds, Q, Map),
             mpe_bdd(Env, BDD, R, Mpe), check_best(Distributions, [0, 1, 2, 3], Worlds, R, Mpe)
           )),
    end(Env).

test(andc_fails_on_a_false_second_operand) :-
    init(Env),
    onec(Env, One),
    zeroc(Env, Zero),
    \+ andc(Env, One, Zero, _),
    andc(Env, Zero, One, Zero),
    or_listc([], Env, Zero).

test(misuse) :-
    init(Env),
    init(Other),
    add_var(Env, [0.5, 0.5], 0, X),
    equality(Env, X, 0, BDD),
    raises(ret_prob(Other, BDD, _), ["another environment"]),
    raises(orc((Env, BDD), (Other, BDD), _), ["another environment"]),
    raises(ret_prob(Env, 1234, _), ["bdd", "1234"]),
    raises(ret_prob(BDD, Env, _), ["bdd_environment"]),
    raises(one(_, _), ["instantiated"]),
    raises(ret_probc(Env, BDD, _), ["bdd_pair"]),
    raises(equality(Env, 1, 0, _), ["bdd_variable"]),
    raises(equality(Env, X, 2, _), ["between(0,1)"]),
    raises(equality(Env, X, 1.0, _), ["nonneg"]),
    raises(equality(Env, X, -1, _), ["nonneg"]),
    Cyclic = [0.5|Cyclic],
    forall(member(Bad, [[], [0.9, 0.9], [1.5, -0.5], [0.2, 0.2], [a], [1.5NaN, 1], [1|_], Cyclic]),
           catch(( add_var(Env, Bad, 0, _), fail ), error(_, _), true)),
    raises(create_dot(Env, BDD, '/no/such/folder/x.dot'), ["x.dot"]),
    end(Env),
    raises(ret_prob(Env, BDD, _), ["has been ended"]),
    raises(end(Env), ["has been ended"]).

test(dot) :-
    init(Env),
    add_var(Env, [0.2, 0.3, 0.5], 0, X),
    equality(Env, X, 1, BDD),
    create_dot_string(Env, BDD, Dot),
    says(Dot, ["digraph", "X0", "-> ntrue [label=\" 1\""]).

test(not_provided) :-
    raises(debug_cudd_var(_, _), ["create_dot/3"]).

% Rule 0 is learned from "one of two draws came up", and rule 1 is fixed.
test(learning, forall(member(Start, [2, [0.3, 0.7]]))) :-
    init_em(Context),
    maplist(one_of_two(Context), [Yes, Either], [_, Env]),
    bdd_not(Env, Either, No),
    end_ex(Context),
    rand_seed(3),
    em(Context, [Start, [[0.5, 0.5]]], [[Yes, 0.64], [No, 0.36]], 0.0, 0.0, 500, Fit, Learned, [P, Q]),
    Learned = [[1, [0.5, 0.5]], [0, [Rest, First]]],
    forall(member(Found-Right, [First-0.8, Rest-0.2, P-0.64, Q-0.36, Fit-(0.64*log(0.64) + 0.36*log(0.36))]),
           assertion(abs(Found - Right) < 1.0e-6)),
    raises(em(Context, [3], [[Yes, 1]], 0.0, 0.0, 1, _, _, _), ["heads"]).

test(a_seed_gives_the_numbers_of_the_c_library) :-
    rand_seed(1),
    uniform_sample(X),
    near(X, 1804289383/2147483647).

test(abduction) :-
    init(Env),
    add_var(Env, [0.4, 0.6], 0, X),
    add_abd_var(Env, [1.0, 1.0], 1, A),
    add_abd_var(Env, [1.0, 1.0], 2, B),
    maplist(equality(Env), [X, A, B], [0, 0, 1], [Drawn, Taken, Left]),
    and(Env, Drawn, Taken, Both),
    and(Env, Both, Left, All),
    ret_abd_prob(Env, All, P, [Picks]),
    near(P, 0.4),
    assertion(memberchk(A-1, Picks)),
    assertion(\+ memberchk(B-1, Picks)).

test(decisions, forall(member(Cost-Rules-Best, [(-1)-[7]-3, (-5)-[]-0]))) :-
    init(Env),
    add_var(Env, [0.4, 0.6], 0, X),
    add_decision_var(Env, 7, D),
    equality(Env, X, 0, Luck),
    equality(Env, D, 0, Act),
    and(Env, Luck, Act, Win),
    maplist(probability_dd(Env), [Win, Act], Chances),
    maplist(add_prod(Env), Chances, [10, Cost], [Gain, Loss]),
    add_sum(Env, Gain, Loss, Sum),
    ret_strategy(Env, Sum, Rules, Value),
    assertion(abs(Value - Best) < 1.0e-9).

test(samplers, forall(member(X-Goal-Mean,
                             [ X-uniform_sample(X)-0.5,
                               X-( gauss_sample(3, 4, Y), X is (Y - 3)**2/4 )-1,
                               X-gamma_sample(0.5, 2, X)-1,
                               X-gamma_sample(4, 0.25, X)-1,
                               X-dirichlet_sample([1, 3], [X, _])-0.25,
                               X-symmetric_dirichlet_sample(2, 5, [X|_])-0.2,
                               X-discrete_sample([0.2, 0.0, 0.8], X)-1.6
                             ]))) :-
    findall(Draws, ( between(1, 2, _), rand_seed(1), findall(X, ( between(1, 20000, _), Goal ), Draws) ), [Same, Same]),
    sum_list(Same, Sum),
    abs(Sum/20000 - Mean) < 0.03.

test(forgotten_environments_are_collected) :-
    forall(between(1, 2000, _), ( init(Env), one(Env, _) )),
    collect_garbage,
    aggregate_all(count, current_blob(_, bdd_environment), Left),
    assertion(Left < 500).

test(threads_share_an_environment) :-
    init(Env),
    findall(( findall(BDD, ( between(1, 30, _), add_var(Env, [0.1, 0.9], 0, Var), equality(Env, Var, 0, BDD) ), BDDs),
              or_list(BDDs, Env, Any),
              ret_prob(Env, Any, P),
              near(P, 1 - 0.9**30)
            ),
            between(1, 16, _),
            Goals),
    concurrent(8, Goals, []),
    end(Env).

test(long_operations_can_be_stopped) :-
    init(Env),
    catch(call_with_time_limit(0.3, explode(Env)), Stopped, true),
    once(( Stopped = time_limit_exceeded ; Stopped = time_limit_exceeded(_) )),
    one(Env, One),
    ret_prob(Env, One, 1.0),
    end(Env).

test(limits) :-
    init(Env),
    current_prolog_flag(mapita_memory_limit, Old),
    setup_call_cleanup(set_prolog_flag(mapita_memory_limit, 5 000 000),
                       raises(explode(Env), ["Out of memory"]),
                       set_prolog_flag(mapita_memory_limit, Old)),
    catch(forall(between(1, 70000, _), add_var(Env, [0.5, 0.5], 0, _)), error(resource_error(What), _), true),
    What == bdd_variables,
    end(Env).

:- end_tests(bddem).
