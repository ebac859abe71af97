:- module(test_problog, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(helpers).
:- use_module(random_programs, [seed/2]).

/** <module> ProbLog's constructs and findall/3, by example and against plain Prolog in each world
*/

% Loads the first of Files, each Name-Lines, into a new module.
loaded(Files, Module) :-
    gensym(problog_, Module),
    with_folder(Folder,
                ( forall(member(Name-Lines, Files), ( directory_file_path(Folder, Name, Path), write_file(Path, Lines, []) )),
                  Files = [First-_|_],
                  directory_file_path(Folder, First, Main),
                  messages_of(load_file(Module:Main), "")
                )).

bare(Lines, Module) :-
    loaded(['p.pl'-Lines], Module).

clause_line(Clause, Line) :-
    with_output_to(string(Line), portray_clause(Clause)).

% Plain Prolog has the facts that a world picks, in their order, and Rules.
enumerated(Choices, Rules, Goal, Totals) :-
    findall(Goal-Weight,
            ( foldl(pick, Choices, Picked, 1, Weight),
              forall(( member(Head, [f(_), g(_), h(_, _), ask(_), coin(_), sure(_), denied(_), v(_)]) ), retractall(world:Head)),
              forall(( member(Clause, Picked), Clause \== none ; member(Clause, Rules) ), assertz(world:Clause)),
              distinct(Goal, world:Goal)
            ),
            Pairs),
    keysort(Pairs, Sorted),
    group_pairs_by_key(Sorted, Groups),
    findall(Instance-Total, ( member(Instance-Weights, Groups), sum_list(Weights, Total) ), Totals).

pick(Atom:P, Picked, Weight0, Weight) :-
    ( Picked = Atom, Weight is Weight0*P ; Picked = none, Weight is Weight0*(1 - P) ).

agrees(Module, Goal, Totals) :-
    marginals(Module:[Goal], true, Pairs),
    (   Totals == []
    ->  Pairs = [_-0.0]
    ;   maplist([Instance-Got, Instance-Want]>>near(Got, Want), Pairs, Totals)
    ).

random_fact(Name, Atom:P) :-
    random_between(1, 3, X),
    Atom =.. [Name, X],
    random_member(P, [0.2, 0.5, 0.9]).

:- begin_tests(problog).

test(collections_as_prolog_in_each_world, forall(seed(150, Seed))) :-
    set_random(seed(Seed)),
    maplist(random_fact, [f, f, f, g, g, g], Facts),
    findall(Rule,
            ( between(1, 2, _),
              random_member(Rule, [ (h(X, Y) :- f(X), g(Y)), (h(X, X) :- g(X), \+ f(X)), (h(X, 2) :- f(X) ; g(X)), h(1, 3),
                                    (h(X, N) :- g(X), aggregate_all(count, f(X), N))
                                  ])
            ),
            Rules0),
    random_member(Body, [ findall(A, h(A, _), R), findall(A-B, (h(A, B), A < B), R), setof(A, B^h(A, B), R),
                          (setof(A, h(A, B), L), R = B-L), (bagof(A, h(A, B), L), R = B-L), aggregate_all(count, h(_, _), R),
                          aggregate_all(sum(A*B), h(A, B), R), aggregate_all(max(A), h(A, _), R), aggregate_all(min(B), h(_, B), R),
                          aggregate_all(set(B), h(_, B), R), (G = f(A), findall(A, G, R)), (\+ findall(A, f(A), [_]), R = no)
                        ]),
    Rules = [(ask(R) :- Body)|Rules0],
    append(Facts, Rules, Clauses),
    maplist(clause_line, Clauses, Lines),
    bare(Lines, Module),
    enumerated(Facts, Rules, ask(_), Totals),
    agrees(Module, ask(_), Totals).

test(negated_heads_as_prolog_in_each_world, forall(seed(60, Seed))) :-
    set_random(seed(Seed)),
    maplist(random_fact, [f, f, g, g], Facts),
    findall(Sign-(X-Body), ( member(Sign, [sure, denied, sure, denied]), random_between(1, 2, X), random_between(1, 3, Y),
                             random_member(Body, [f(Y), g(Y), \+ f(Y), true]) ), Rules),
    findall(Line, ( member(Sign-(X-Body), Rules), ( Sign == sure -> Not = "" ; Not = "\\+" ),
                    format(string(Line), "0.6::~wv(~d) :- ~q.", [Not, X, Body]) ), RuleLines),
    maplist(clause_line, Facts, FactLines),
    append(FactLines, RuleLines, Lines),
    bare(Lines, Module),
    findall(coin(N):0.6, nth1(N, Rules, _), Coins),
    findall((Head :- Body, coin(N)), ( nth1(N, Rules, Sign-(X-Body)), Head =.. [Sign, X] ), Plain),
    append(Facts, Coins, Choices),
    enumerated(Choices, [(v(V) :- sure(V), \+ denied(V))|Plain], v(_), Totals),
    agrees(Module, v(_), Totals).

test(draws_without_replacement, forall(seed(20, Seed))) :-
    set_random(seed(Seed)),
    findall(Weight-Value, ( member(Value, [a, b, c, d]), random_between(1, 5, Weight) ), Pairs),
    pairs_keys_values(Pairs, Weights, Values),
    bare(["two(Ws, Vs, X, Y) :- select_weighted(first, Ws, Vs, X, Rest), select_uniform(second, Rest, Y, _)."], Module),
    sum_list(Weights, Sum),
    findall(two(Weights, Values, X, Y)-(Weight/Sum/3), ( select(Weight-X, Pairs, Rest), member(_-Y, Rest) ), Totals),
    agrees(Module, two(Weights, Values, _, _), Totals).

test(numbered_rules, forall(seed(20, Seed))) :-
    set_random(seed(Seed)),
    maplist(random_fact, [f, f, f], Facts),
    random_permutation([1, 2, 3], Order),
    findall((h(N, N) :- f(N)), member(N, Order), Rules),
    append(Facts, Rules, Clauses),
    maplist(clause_line, Clauses, Lines),
    bare([":- use_module(library(cut)).", "ask(X) :- cut(h(X))."|Lines], Module),
    enumerated(Facts, [(ask(X) :- once(( between(1, 3, X), f(X) )))], ask(_), Totals),
    agrees(Module, ask(_), Totals).

test(a_count_lists_no_subsets) :-
    bare(["0.5::heads(I) :- between(1, 200, I).", "half :- aggregate_all(count, heads(_), 100).",
          "listed :- findall(I, heads(I), _).", "one(X):uniform(X, L) :- numlist(1, 30, L).", "lone :- findall(X, one(X), [_])."], M),
    prob_is(M, half, 0.05634847900925642),
    prob_is(M, lone, 1),
    raises(prob(M:listed, _), ["aggregate_all/3"]).

test(recursive_solutions_come_once) :-
    bare(["0.5::e(a,b). 0.5::e(b,a). 0.5::e(b,c).", "p(X,Y) :- e(X,Y).", "p(X,Y) :- p(X,Z), e(Z,Y).",
          "circular(N) :- e(a,b), aggregate_all(count, circular(_), N).", "twice(x) :- e(a,b) ; e(b,a)."], M),
    prob_is(M, findall(Y, p(a, Y), [a, b, c]), 0.125),
    prob_is(M, all(X, twice(X), [x]), 0.75),
    raises(prob(M:circular(_), _), ["findall/3"]).

test(spelling_and_built_ins) :-
    bare([":- unknown(fail).", ".25::a. 0.5::b. % .5 and ':- begin_lpad.'", "c <- not a, \\+ absent.", "d:-\\+b, X=.5, X<1.",
          "s :- subquery(a, P, [c]), P =:= 0, prob(b, 0.5), clause(c, _)."], M),
    prob_is(M, (c, d, s), 0.375),
    \+ current_op(_, _, M:(<-)),
    with_output_to(string(Said), prob_is(M, (writenl(a, b), debugprint(a, b)), 1)),
    Said == "ab\na b\n".

test(a_problog_program_keeps_what_its_heads_leave_over) :-
    bare(["0.333333::a; 0.666666::b.", "none :- \\+ a, \\+ b. query(none)."], M),
    prob(M:none, P),
    abs(P - 1.0e-6) < 1.0e-12.

test(tables_and_other_files,
     forall(member(Rows, [ ["from,to,p", "dam,town,0.9", "town,\"the, mill\",.8"],
                           ["\uFEFFfrom;to;p\r", "\"dam\";town;0.9\r", ";;\r", "\r", "town;the, mill;0.8\r"],
                           ["sep=;", "from;to;p;", "dam;town;0,9;", "town;the, mill;0,8;"]
                         ]))) :-
    loaded([ 'p.pl'-[":- use_module(library(db)).", ":- csv_load('t.csv', 'line').", ":- use_module('more.pl')."],
             'more.pl'-["P::up(A, B) <- line(A, B, P)."], 't.csv'-Rows
           ], M),
    prob_is(M, (up(dam, X), up(X, 'the, mill')), 0.72).

test(a_cplint_program_loads_too) :-
    bare([":- use_module(library(pita)). :- pita.", "helper(1). :- begin_lpad.", "a:0.3 :- helper(1).", ":- end_lpad."], M),
    prob_is(M, a, 0.3).

:- end_tests(problog).
