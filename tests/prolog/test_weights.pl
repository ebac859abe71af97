:- module(test_weights, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(helpers).

/** <module> Weights of cases, the present numbers as a prior, and learning without them
*/

variables("network n {} variable a { type discrete [2] {y,n}; } variable b { type discrete [3] {u,v,w}; }").
tables("probability (a) { table 0.3, 0.7; } probability (b | a) { (y) 0.5, 0.5, 0; (n) 0.1, 0.2, 0.7; }").

loaded(Name, Lines, Module) :-
    gensym(weights_, Module),
    with_folder(Folder, ( directory_file_path(Folder, Name, File), write_file(File, Lines, []), load_file(Module:File) )).

network(Module) :-
    variables(Variables),
    tables(Tables),
    loaded('n.bif', [Variables, Tables], Module).

from_table(Module, Lines, Parameters, Options) :-
    with_folder(Folder, ( directory_file_path(Folder, 'c.csv', File),
                          write_file(File, Lines, []),
                          learn_parameters(Module:file(File), Parameters, Options)
                        )).

numbers(Parameters, Numbers) :-
    findall(Number, ( sub_term(Number, Parameters), float(Number) ), Numbers).

are_near(Parameters, Wanted) :-
    numbers(Parameters, Numbers),
    assertion(maplist([X, Y]>>(abs(X - Y) < 1.0e-9), Numbers, Wanted)).

random_rows(Seed, Choices, Rows) :-
    set_random(seed(Seed)),
    findall(Weight-Row, ( between(1, 25, _), random_between(0, 4, Weight), maplist(random_member, Row, Choices) ), Rows).

count(Rows, Pattern, Count) :-
    aggregate_all(sum(Weight), member(Weight-Pattern, Rows), Count).

:- begin_tests(weights).

test(a_weight_repeats_a_row, forall(between(1, 10, Seed))) :-
    network(M),
    random_rows(Seed, [[y, n, ?], [u, v, ?]], Rows),
    findall(Line, ( member(Weight-[A, B], Rows), atomic_list_concat([A, Weight, B], ',', Line) ), Weighted),
    findall(Line, ( member(Weight-Row, Rows), between(1, Weight, _), atomic_list_concat(Row, ',', Line) ), Repeated),
    from_table(M, ["a,n,b"|Weighted], Got, [weights(n), pseudo_count(0.5), log_likelihood(Fit)]),
    from_table(M, ["a,b"|Repeated], Wanted, [pseudo_count(0.5), log_likelihood(WantedFit)]),
    numbers(WantedFit-Wanted, Numbers),
    are_near(Fit-Got, Numbers).

test(a_weight_repeats_a_listed_case, forall(between(1, 10, Seed))) :-
    program(["a:t(0.4).", "b:t(0.3) :- a.", "b:t(0.2)."], M),
    random_rows(Seed, [[[a], [\+ a], []], [[b], [\+ b]]], Rows),
    findall(Weight-Case, ( member(Weight-Row, Rows), append(Row, Case) ), Weighted),
    findall(Case, ( member(Weight-Case, Weighted), between(1, Weight, _) ), Repeated),
    learn_parameters(M:Weighted, Got),
    learn_parameters(M:Repeated, Wanted),
    numbers(Wanted, Numbers),
    are_near(Got, Numbers).

test(tiny_weights_learn_as_far) :-
    program(["a:t(0.1).", "b:0.5.", "c :- a.", "c :- b."], M),
    learn_parameters(M:[9.0e-15-[c], 1.0e-15-[\+ c]], [clause(_, [a:P], _)]),
    assertion(abs(P - 0.8) < 1.0e-3).

test(the_prior_adds_to_the_counts, forall(( between(1, 5, Seed), member(N, [0, 0.5, 12, 1.0e12]) ))) :-
    network(M),
    random_rows(Seed, [[y, n], [u, v]], Rows),
    findall(Weight-[value(a, A), value(b, B)], member(Weight-[A, B], Rows), Cases),
    learn_parameters(M:Cases, Got, [prior_weight(N), status(converged)]),
    findall(P,
            ( member(Given-Cell-Prior, [ [_, _]-[y, _]-0.3, [_, _]-[n, _]-0.7,
                                         [y, _]-[y, u]-0.5, [y, _]-[y, v]-0.5, [y, _]-[y, w]-0,
                                         [n, _]-[n, u]-0.1, [n, _]-[n, v]-0.2, [n, _]-[n, w]-0.7 ]),
              count(Rows, Given, Total),
              count(Rows, Cell, Count),
              P is (Count + N*Prior)/(Total + N)
            ),
            Wanted),
    are_near(Got, Wanted).

% The penalised likelihood is log((1 + P)/2) + log(P) + log(1 - P).
test(the_prior_with_a_hidden_cause) :-
    program(["a:t(0.5).", "b:0.5.", "c :- a.", "c :- b."], M),
    learn_parameters(M:[[c]], [clause(_, [a:P], _)], [prior_weight(2), tolerance(1.0e-14), status(converged)]),
    assertion(abs(P - sqrt(1/3)) < 1.0e-6).

test(the_column_of_weights, forall(member(Lines-Options-P,
    [ ["NumCases,a", "3,y", "1,n"]-[]-0.75,
      ["a;Count", "y;0,5", "n;1,5"]-[weights("count")]-0.25,
      ["NumCases,k,a", "3,1,y", "1,1,n"]-[weights(k)]-0.5,
      ["k,a,b", "0,y,w", "1,y,u", "3,n,u"]-[weights(k), skipped([])]-0.25
    ]))) :-
    network(M),
    messages_of(from_table(M, Lines, [table(a, _, _, [[Got, _]])|_], Options), _),
    near(Got, P).

test(a_variable_named_like_the_default_is_observed) :-
    loaded('n.bif', ["variable NumCases { type discrete [2] {1,3}; }"], M),
    from_table(M, ["NumCases", "1", "3"], Got, []),
    are_near(Got, [0.5, 0.5]).

test(bad_weights, forall(member(Lines-Words,
    [ ["a,k", "y,1", "n,-3"]-["row 3", "column k has -3"],
      ["a,k", "y,"]-["row 2", "has nothing"],
      ["a,k", "y,many"]-["has many"],
      ["a,k", "y,inf"]-["has inf"],
      ["a;k", "y;1.200"]-["1.200 may set off thousands"],
      ["a;k", "y;1,200"]-["has 1,200"],
      ["a,k", "y,0"]-["every weight is 0"],
      ["a,k,k", "y,1,2"]-["Several columns are named k"],
      ["a,count", "y,1"]-["no column k", "a, count"],
      ["evidence(value(a,y))."]-["no column k"]
    ]))) :-
    network(M),
    raises(from_table(M, Lines, _, [weights(k)]), Words).

test(bad_weights_in_a_list) :-
    program(["a:t(_)."], M),
    raises(learn_parameters(M:[[a]], _, [weights(k)]), ["Weight-Literals"]),
    raises(learn_parameters(M:[-2-[a]], _), ["-2"]).

test(from_scratch_forgets_zeros, forall(member(Rules, [[], ["value(a, y) :- fail."]]))) :-
    network(M),
    with_folder(Folder, ( directory_file_path(Folder, 'r.pl', File), write_file(File, Rules, []), load_file(M:File) )),
    Cases = [3-[value(a, y), value(b, u)], [value(a, y), value(b, w)]],
    messages_of(learn_parameters(M:Cases, _, [skipped([2])]), Warning),
    says(Warning, ["--from-scratch"]),
    learn_parameters(M:Cases, Got, [from_scratch(true), skipped([])]),
    are_near(Got, [1, 0, 0.75, 0, 0.25, 1/3, 1/3, 1/3]),
    prob_is(M, value(b, w), 0.49).

test(from_scratch_in_a_program) :-
    program(["a:t(0); b:t(0.5); c:0.5."], M),
    learn_parameters(M:[3-[a], 1-[b]], Got, [from_scratch(true)]),
    are_near(Got, [0.375, 0.125, 0.5]).

test(a_network_without_numbers, forall(member(Name-Text,
    [ 'n.bif'-"variable a { type discrete [2] {y,n}; }",
      'n.bif'-"variable a { type discrete [2] {y,n}; } probability (a) { }",
      'n.bif'-"variable a { type discrete [2] {y,n}; } probability (a) { table ; }",
      'n.bif'-"variable a { type discrete [2] {y,n}; } probability (a) { table -1.0, -1; }",
      'n.net'-"node a { states = (\"y\" \"n\"); }",
      'n.net'-"node a { states = (\"y\" \"n\"); } potential (a) { }",
      'n.net'-"node a { states = (\"y\" \"n\"); } potential (a) { data = (-1 -1); }",
      'n.xml'-"<BIF><NETWORK><VARIABLE><NAME>a</NAME><OUTCOME>y</OUTCOME><OUTCOME>n</OUTCOME></VARIABLE></NETWORK></BIF>",
      'n.xdsl'-"<smile><nodes><cpt id='a'><state id='y'/><state id='n'/><probabilities/></cpt></nodes></smile>"
    ]))) :-
    loaded(Name, [Text], M),
    raises(prob(M:value(a, y), _), ["no numbers yet: a", "mapita learn"]),
    gensym(weights_, New),
    learn_parameters(M:[3-[value(a, y)], [value(a, n)]], _, [module(New)]),
    prob_is(New, value(a, y), 0.75),
    raises(mpe(M:value(a, y), _, _), ["no numbers yet: a"]).

test(a_blank_table_that_no_case_reaches_is_uniform) :-
    variables(Variables),
    loaded('n.bif', [Variables, "probability (b | a) { }"], M),
    messages_of(learn_parameters(M:[[value(a, y)]], Got), Warning),
    says(Warning, ["are uniform: b"]),
    are_near(Got, [1, 0, 1/3, 1/3, 1/3, 1/3, 1/3, 1/3]).

test(a_table_is_blank_as_a_whole) :-
    variables(Variables),
    raises(loaded('n.bif', [Variables, "probability (b | a) { (y) -1 -1 -1; (n) 1 0 0; }"], _), ["found -1", "table of b"]),
    raises(loaded('n.net', ["node a { states = (\"y\" \"n\"); } potential (a) { data = (-1 3); }"], _), ["found -1"]).

test(switches_are_named) :-
    Switch = ["values(coin, [h, t]).", ":- set_sw(coin, [0.2, 0.8]).", "heads :- msw(coin, h)."],
    program(Switch, M),
    raises(learn_parameters(M:[[heads]], _), ["switches are not learned: coin"]),
    learn_parameters(M:[[heads]], [], [iterations(0), log_likelihood(Fit)]),
    near(Fit, log(0.2)),
    program(["won:t(_) :- heads."|Switch], Mixed),
    messages_of(learn_parameters(Mixed:[[won]], [_]), Warning),
    says(Warning, ["switches are not learned: coin"]).

:- end_tests(weights).
