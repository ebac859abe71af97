:- module(test_learning, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(helpers).

/** <module> Learning, and the files that it writes
*/

% Learns from the cases of a table, and gives what the command prints.
learned(Program, Table, Arguments, Text) :-
    with_folder(Folder, ( directory_file_path(Folder, 'cases.csv', File),
                          write_file(File, Table, []),
                          mapita([learn, -, '--cases', File|Arguments], Program, result(0, Text, _))
                        )).

loaded(Relative, Module) :-
    gensym(stored_, Module),
    root_path(Relative, Path),
    load_file(Module:Path).

copies(Counts, Cases) :-
    findall(Case, ( member(Count-Case, Counts), between(1, Count, _) ), Cases).

% Learns and writes a clause with so many keys, in a spelling that the reader has to amend.
inferences_for_keys(Count, Inferences) :-
    findall(Line, ( between(1, Count, _), Line = "0.5::b :- .5 < 1." ), Respelled),
    findall(a(Key), between(1, Count, Key), Case),
    with_folder(Folder, ( maplist(directory_file_path(Folder), ['old.pl', 'new.pl'], [Old, New]),
                          write_file(Old, ["t(0.5,X)::a(X)."|Respelled], []),
                          gensym(keyed_, M),
                          load_file(M:Old),
                          call_time(learn_parameters(M:[Case], _, [output(New)]), Time)
                        )),
    get_dict(inferences, Time, Inferences).

:- begin_tests(learning).

test(the_text_stays_the_users, forall(member(Program-Table-Arguments-Want,
    [ "% t(_)::a.\n t( _ )::a:-\\+b.  .5::b. % .5\n"-["a,b", "1,0", "0,0", "0,1", "0,0", "0,0"]-[]-"% t(_)::a.\n 0.25::a:-\\+b.  .5::b. % .5\n",
      "a:t(_); b:t(0.1); c:0.5."-["a,b", "1,0", "0,1", "0,1", "0,1"]-[]-"a:0.125; b:0.375; c:0.5.",
      "t(_)::a; t(_)::b."-["a,b", "1,0", "0,1", "0,0", "0,0"]-['--null-head']-"0.25::a; 0.25::b.",
      "t(0)::a; t(_)::b; t(_)::c."-["a,b", "1,0", "0,1"]-[]-"0.0::a; 1.0::b; 0.0::c.",
      "t(_)::a."-["a", "1", "1"]-['--pseudo-count', 1]-"0.75::a.",
      "t(0.2,X)::a(X) :- X = 'A b' ; X = -1."-["a('A b'),a(-1)", "1,0"]-[]-
          "0.0::a((-1)) :- (-1) = 'A b' ; (-1) = -1.\n1.0::a('A b') :- 'A b' = 'A b' ; 'A b' = -1.\n0.2::a(X) :- (X = 'A b' ; X = -1), X \\== (-1), X \\== 'A b'.",
      "t(0.5,X)::a(X) :- member(X, [table]), \\+ b. 0::b."-["a(table)", "1"]-[]-
          "1.0::a((table)) :- member((table), [table]), \\+ b.\n0.5::a(X) :- member(X, [table]), \\+ b, X \\== (table). 0::b.",
      "t(0.5,X)::a :- member(X, [u, v]), !."-["a", "1"]-[]-
          "P1::a :- member(X, [u, v]), !, memberchk(X-P1, [\n        u-1.0,\n        _-0.5\n    ])."
    ]))) :-
    learned(Program, Table, Arguments, Text),
    assertion(Text == Want).

test(line_ends_are_kept) :-
    with_folder(Folder, ( maplist(directory_file_path(Folder), ['old.pl', 'c.csv', 'new.pl'], [Old, Cases, New]),
                          write_file(Old, ["t(_)::a.\r\nt(0.5,X)::b(X).\r\n"], []),
                          write_file(Cases, ["a,b(u)", "1,0"], []),
                          mapita([learn, Old, '--cases', Cases, '--output', New], "", result(0, "", _)),
                          read_file_to_codes(New, Bytes, [type(binary)])
                        )),
    assertion(Bytes == `1.0::a.\r\n0.0::b(u).\r\n0.5::b(X) :- X \\== u.\r\n`).

test(json_names_the_variables) :-
    learned("t(_)::a(X, Y) :- member(Y-X, [1-2]).", ["\"a(2,1)\"", "1"], ['--json'], Text),
    says(Text, ["\"a(A,B)\"", "\"member(B-A,[1-2])\""]).

test(cases_that_do_not_depend_on_a_number_do_not_count, forall(member(Rules-Idle-Yes-No,
    [ []-[a]-[b]-[\+ b],
      ["c :- a, b."]-[\+ a, \+ c]-[a, c]-[a, \+ c],
      ["c :- a.", "c :- b."]-[a, c]-[\+ a, c]-[\+ a, \+ c],
      ["d :- a.", "c :- d, b."]-[\+ a, \+ c]-[a, c]-[a, \+ c],
      ["u:0.5; v:0.5.", "c :- v, b."]-[u, \+ c]-[v, c]-[v, \+ c]
    ]))) :-
    program(["b:t(_).", "a:0.5."|Rules], M),
    copies([2000-Idle, 4-Yes, 1-No], Cases),
    learn_parameters(M:Cases, [clause(_, [b:P], _)], [rounds(1), status(converged)]),
    near(P, 0.8).

test(a_table_that_no_case_observes_keeps_its_numbers) :-
    Network = "network n {} variable a { type discrete [2] {y,n}; } variable b { type discrete [2] {y,n}; }
               probability (a) { table 0.5, 0.5; } probability (b | a) { (y) 0.3, 0.7; (n) 0.9, 0.1; }",
    with_folder(Folder, ( directory_file_path(Folder, 'c.csv', File),
                          write_file(File, ["a,b", "y,", "n,", "y,"], []),
                          mapita([learn, -, '--cases', File, '--pseudo-count', 1], Network, result(0, Text, Warning))
                        )),
    says(Text, ["0.6, 0.4", "0.3, 0.7", "0.9, 0.1"]),
    says(Warning, ["stay as they are: b"]).

test(a_hidden_variable_leaves_a_symmetric_start, forall(member(Prior-Start, [0.5-0.5, 0.7-0.2]))) :-
    format(string(Hidden), "h:t(~w).", [Prior]),
    findall(Line, ( member(Atom, [a, b, c]), member(Body, ["h", "\\+ h"]), format(string(Line), "~w:t(~w) :- ~w.", [Atom, Start, Body]) ), Lines),
    program([Hidden|Lines], M),
    copies([2-[a, b, c], 6-[\+ a, \+ b, \+ c]], Cases),
    forall(between(0, 5, Seed),
           ( learn_parameters(M:Cases, _, [seed(Seed), status(converged), log_likelihood(L)]),
             assertion(abs(L - (2*log(0.25) + 6*log(0.75))) < 1.0e-6)
           )).

test(a_symmetric_start_that_is_no_saddle_stays_symmetric) :-
    program(["a:t(0.2).", "b:t(0.2).", "c :- a.", "c :- b."], M),
    copies([3-[c], 1-[\+ c]], Cases),
    learn_parameters(M:Cases, [clause(_, [a:P], _), clause(_, [b:Q], _)], [seed(7)]),
    assertion(( abs(P - 0.5) < 1.0e-4, abs(Q - 0.5) < 1.0e-4 )).

test(no_case_is_refused) :-
    program(["a:t(_)."], M),
    raises(learn_parameters(M:[], _), ["no case"]).

test(the_warning_says_why_a_case_is_impossible, forall(member(Clause-Case-Said-Unsaid,
    [ "a:t(_); b:t(_)."-[\+ a, \+ b]-"--null-head"-"contradict",
      "a:t(_); b:t(_)."-[a, b]-"contradict the rules"-"--null-head",
      "a:t(_); b:t(0)."-[b]-"starts at 0"-"--null-head"
    ]))) :-
    program([Clause], M),
    messages_of(learn_parameters(M:[[a], Case], _, [skipped([2])]), Text),
    says(Text, [Said, "are left out: 2"]),
    \+ sub_string(Text, _, _, _, Unsaid).

test(a_stop_before_any_fit_is_explained) :-
    program(["a:t(_) :- between(1, inf, X), X < 0."], M),
    raises(learn_parameters(M:[[a]], _, [time_limit(0.05)]), ["time limit", "there is no model"]),
    program(["a:t(_) :- throw(mapita_interrupt)."], Interrupted),
    messages_of(catch(learn_parameters(Interrupted:[[a]], _), mapita_interrupt, true), Text),
    says(Text, ["interrupted", "there is no model"]).

test(work_is_linear_in_the_parameters) :-
    maplist(inferences_for_keys, [300, 1200], [Few, Many]),
    assertion(Many < 5*Few).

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
