:- module(test_learning, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(helpers).

/** <module> Learning, and the files that it writes
*/

% Learns from the cases of a table, and gives the text of the model.
learned(Program, Table, Arguments, Text) :-
    with_folder(Folder, ( directory_file_path(Folder, 'cases.csv', File),
                          write_file(File, Table, []),
                          mapita([learn, -, '--cases', File|Arguments], Program, result(0, Text, _))
                        )).

loaded(Relative, Module) :-
    gensym(stored_, Module),
    root_path(Relative, Path),
    load_file(Module:Path).

:- begin_tests(learning).

test(the_text_is_the_users_own, forall(member(Program-Table-Arguments-Want,
    [ "% t(_)::a.\n t( _ )::a:-\\+b.  .5::b. % .5\n"-["a,b", "1,0", "0,0", "0,1", "0,0", "0,0"]-[]-"% t(_)::a.\n 0.25::a:-\\+b.  .5::b. % .5\n",
      "a:t(_); b:t(0.1); c:0.5."-["a,b", "1,0", "0,1", "0,1", "0,1"]-[]-"a:0.125; b:0.375; c:0.5.",
      "t(_)::a; t(_)::b."-["a,b", "1,0", "0,1", "0,0", "0,0"]-['--null-head']-"0.25::a; 0.25::b.",
      "t(0)::a; t(_)::b; t(_)::c."-["a,b", "1,0", "0,1"]-[]-"0.0::a; 1.0::b; 0.0::c.",
      "t(_)::a."-["a", "1", "1"]-['--pseudo-count', 1]-"0.75::a.",
      "t(0.2,X)::a(X) :- X = 'A b' ; X = -1."-["a('A b'),a(-1)", "1,0"]-[]-
          "0.0::a((-1)) :- (-1) = 'A b' ; (-1) = -1.\n1.0::a('A b') :- 'A b' = 'A b' ; 'A b' = -1.\n0.2::a(X) :- (X = 'A b' ; X = -1), X \\== (-1), X \\== 'A b'.",
      "t(_)::a. t(0.3)::b.\r\n"-["a", "1"]-[]-"1.0::a. 0.3::b.\r\n"
    ]))) :-
    learned(Program, Table, Arguments, Text),
    (   split_string(Text, "\r", "", Parts), atomics_to_string(Parts, Got), split_string(Want, "\r", "", Own), atomics_to_string(Own, Got)
    ->  true
    ;   throw(wrote(Text))
    ).

test(a_grounding_counts_only_where_its_body_holds) :-
    program(["a:t(0.5) :- b.", "a:t(0.5) :- c.", "b:0.5.", "c:0.5."], M),
    Cases = [[b, \+ c, a], [b, \+ c, \+ a], [b, \+ c, a], [b, \+ c, a], [\+ b, c, \+ a], [\+ b, \+ c, \+ a]],
    learn_parameters(M:Cases, [clause(_, [a:P], b), clause(_, [a:Q], c)], [rounds(1), status(converged), log_likelihood(L)]),
    near(P, 0.75),
    Q =:= 0,
    near(L, 7*log(0.25) + 3*log(0.75)).

test(what_cannot_be_learned_is_named) :-
    program(["a:t(_).", "b:t(_).", "c :- a."], M),
    messages_of(learn_parameters(M:[[a], [c, \+ a], [\+ c]], [clause(_, [a:P], _), _], [skipped([2])]), Text),
    near(P, 0.5),
    says(Text, ["clause for b", "rows are impossible", ": 2"]),
    raises(prob(M:c, _), ["mapita learn"]).

test(long_cases_do_not_underflow) :-
    program(["h:t(0.5).", "f(X):t(0.01) :- between(1, 600, X), h.", "f(X):0.001 :- between(1, 600, X), \\+ h."], M),
    findall(Literal, ( between(1, 600, X), ( X mod 2 =:= 0 -> Literal = f(X) ; Literal = (\+ f(X)) ) ), Case),
    learn_parameters(M:[Case, [h|Case]], [_, clause(_, [_:P], _)], [log_likelihood(L)]),
    near(P, 0.5),
    near(L, 1200*log(0.5)).

test(every_format_holds_what_was_learned, forall(member(Extension, [bif, xmlbif, xdsl, net]))) :-
    loaded('examples/chest.bif', M),
    findall(Case, ( member(Count-Case, [3-[value('Cancer', yes), value('Bronchitis', no), value('Breath', short), value('Xray', clear)],
                                        1-[value('Cancer', yes), value('Bronchitis', no), value('Breath', normal)]]),
                    between(1, Count, _)
                  ), Cases),
    with_folder(Folder, ( file_name_extension(learned, Extension, Name),
                          directory_file_path(Folder, Name, Path),
                          learn_parameters(M:Cases, _, [output(Path)]),
                          directory_files(Folder, [_, _, _]),
                          gensym(learned_, New),
                          load_file(New:Path)
                        )),
    prob_is(New, value('Breath', short), (do(value('Cancer', yes)), do(value('Bronchitis', no))), 0.75),
    prob_is(New, value('Breath', short), (do(value('Cancer', no)), do(value('Bronchitis', yes))), 0.8).

test(rules_and_tables_are_learned_together_into_a_folder) :-
    root_path('examples/chest.bif', Network),
    with_folder(Folder, ( maplist(directory_file_path(Folder), ['r.pl', 'c.csv', out, 'out/r.pl', 'out/chest.bif'], [Rules, Cases, Out|Learned]),
                          write_file(Rules, ["t(_)::sent :- value('Smoker', yes)."], []),
                          write_file(Cases, ["Smoker,sent", "yes,1", "yes,0", "no,0", "no,0"], []),
                          mapita([learn, Network, Rules, '--cases', Cases], "", result(2, "", _)),
                          mapita([learn, Network, Rules, '--cases', Cases, '--output', Out], "", result(0, "", _)),
                          mapita([prob, '--query', sent|Learned], "", result(0, "sent  0.25\n", ""))
                        )).

test(a_failure_leaves_the_old_file) :-
    with_folder(Folder, ( maplist(directory_file_path(Folder), ['old.pl', 'c.csv'], [Old, Cases]),
                          write_file(Old, ["old."], []),
                          write_file(Cases, ["nothing", "1"], []),
                          mapita([learn, -, '--cases', Cases, '--output', Old], "t(_)::a.", result(2, "", _)),
                          read_file_to_string(Old, "old.", [])
                        )).

% Users keep such files. Every later release must read them as they are.
test(stored_models, forall(member(Name-Query-Evidence-P,
    [ 'late.pl'-late(ann)-rain-0.8, 'chest.bif'-Short-Given-0.7, 'chest.xmlbif'-Short-Given-0.7,
      'chest.xdsl'-Short-Given-0.7, 'chest.net'-Short-Given-0.7, 'chest.uai'-value(4, 0)-(value(1, 0), value(2, 1))-0.7
    ]))) :-
    Short = value('Breath', short),
    Given = (value('Cancer', yes), value('Bronchitis', no)),
    atom_concat('tests/stored/', Name, Relative),
    loaded(Relative, M),
    prob(M:Query, Evidence, Got),
    abs(Got - P) < 0.01.

:- end_tests(learning).
