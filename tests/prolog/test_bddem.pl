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
              foldl([Value, Ps, W0, W]>>( nth0(Value, Ps, Own), W is W0*Own ), World, Distributions, 1, Weight),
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
    raises(init_em(_), ["init_em/1", "learning"]),
    raises(gauss_sample(0, 1, _), ["library(random)"]),
    raises(add_abd_var(_, _, _, _), ["abd_prob/3"]),
    raises(ret_strategy(_, _, _, _), ["dt_solve/2"]).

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
