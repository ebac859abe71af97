:- module(test_meanings, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(helpers).

/** <module> Inputs that could be taken for something else: they are read as meant, or refused
*/

chest(Arguments, Input, Result) :-
    root_path('examples/chest.bif', File),
    mapita([prob, File, -|Arguments], Input, Result).

loaded(Files, Module) :-
    gensym(meant_, Module),
    with_folder(Folder,
                ( forall(member(Name-Lines, Files), ( directory_file_path(Folder, Name, Path), write_file(Path, Lines, []) )),
                  Files = [Main-_|_],
                  directory_file_path(Folder, Main, First),
                  messages_of(load_file(Module:First), _)
                )).

table_of(Lines, Module) :-
    loaded(['p.pl'-[":- csv_load('t.csv', row)."], 't.csv'-Lines], Module).

:- begin_tests(meanings).

test(an_equation_names_a_state_wherever_it_stands, forall(member(Evidence-Input,
    [ '(Smoker=yes)'-"", '\\+ Smoker=no'-"", '(Smoker=yes ; Smoker=yes, Xray=shadow)'-"", 'not((Smoker=no))'-"",
      'Smoker=S, S \\== no'-"", true-"evidence(Smoker=yes).", true-"evidence(Smoker=no, false).",
      'value(\'Smoker\', S), S = yes'-"", 'do(Smoker=yes)'-"", '(do(Smoker=yes), true)'-""
    ]))) :-
    chest(['--query', 'Cancer=yes', '--evidence', Evidence], Input, result(0, "Cancer=yes  0.1\n", "")).

test(a_mistyped_equation_is_refused, forall(member(Evidence-Word, ['(Smokr=yes)'-"Smokr", '(Smoker=Yes)'-"Yes", '\\+ Smoker=y'-"yes, no"]))) :-
    chest(['--evidence', Evidence], "", result(2, "", Errors)),
    says(Errors, [Word]).

test(equations_in_the_library) :-
    root_path('examples/chest.bif', File),
    load_file(chest:File),
    prob_is(chest, 'Cancer' = yes, 'Smoker' = yes, 0.1),
    raises(prob(chest:value('Cancer', yes), _Smoker = yes, _), ["value('Name', State)"]),
    marginals(chest:[value('Cancer', _), value('Smoker', yes)], do(value('Cancer', no)), [value('Cancer', no)-1.0, _-Prior]),
    prob_is(chest, value('Smoker', yes), Prior).

test(a_file_counts_once) :-
    loaded([ 'main.pl'-[":- consult(part).", ":- [other, main].", ":- ensure_loaded('./part.pl')."],
             'other.pl'-[":- use_module(part).", ":- consult(other)."], 'part.pl'-["0.5::x."]
           ], M),
    prob_is(M, x, 0.5).

test(problog_questions_stand_for_each_instance) :-
    Facts = "0.3::a(1). 0.4::a(2). evidence(a(_)). query(a(1)). ",
    string_concat(Facts, "0.2::b(1). 0.6::b(2). evidence(b(1), none). query(\\+ b(_)).", ProbLog),
    mapita([prob, -], ProbLog, result(0, "a(1)    1\n\\+b(1)  0.8\n\\+b(2)  0.4\n", "")),
    string_concat(Facts, "c:0.5.", Cplint),
    mapita([prob, -], Cplint, result(0, "a(1)  0.517241\n", "")).

test(cells_keep_their_meaning, forall(member(Top, [[], ["Weights"], ["Weights, May;;", ";;"], ["Weights;;"]]))) :-
    append(Top, ["id;size;note", "007;-,5;7", "12;+.5;x"], Lines),
    table_of(Lines, M),
    findall(row(A, B, C), prob(M:row(A, B, C), _), Rows),
    Rows == [row('007', -0.5, 7), row('12', 0.5, x)].

test(unclear_tables_are_refused, forall(member(Lines-Word,
    [ ["id,size", ",mm", "a,1", "b,2"]-"units", ["id,size", "a,1,2"]-"fields", ["id,size", "a,\"1", "b,2"]-"quote" ]))) :-
    table_of(Lines, M),
    raises(prob(M:true, _), [Word]).

test(a_posterior_is_a_share_of_the_states) :-
    program(["ok:0.99999; broken:0.000001.", "x:0.499999; y:0.499999."], M),
    mpe(M:(broken, (x ; y)), P, _, [posterior(Share)]),
    near(P, 0.000001*0.499999),
    near(Share, 0.5).

test(reading_cplints_clauses_is_warned_of) :-
    load_text([":- use_module(library(pita)).", ":- pita.", ":- begin_lpad.", "edge(a, b):0.2.", ":- end_lpad.",
               "graph(G) :- findall(A-B, clause(edge(A, B, _, _), _), G)."], M, Messages),
    says(Messages, ["edge/4", "prob(edge(A,B), P)"]),
    findall(A-B-P, prob(M:edge(A, B), P), [a-b-0.2]).

test(the_command_says_what_went_wrong, forall(member(Arguments-Input-Code-Word,
    [ [prob, -, '--query', a, '--evidence', 'a. a']-"0.5::a."-2-"evidence is one goal",
      [prob, -, '--query', a]-"0.5::a :- halt."-2-"halt",
      [prob, -, '--query', a]-":- halt(0)."-2-"halt",
      [draw, -, '--evidence', 'a, \\+ a']-"0.5::a."-4-"impossible",
      [prob, -, '--time-limit', '0.1']-"a. query(a) :- repeat, fail."-5-"time limit",
      [prob, -, '--query', a]-"0.4::a. 0.5::b :- a. 0.5::\\+a :- b."-2-"On the loop: a, b",
      [prob, -, '--query', a]-":- use_module(library(mcintyre))."-2-"library(pita)"
    ]))) :-
    mapita(Arguments, Input, result(Code, "", Errors)),
    says(Errors, [Word]).

test(json_stays_valid) :-
    mapita([prob, -, '--json', '--query', '\'a\1\\''], "0.5::'a\\1\\'.", result(0, "{\"'a\\u0001'\": 0.5}\n", "")),
    mapita([dt, -, '--json'], "a. b. utility(a, 1.0e308). utility(b, 1.0e308).", result(0, Output, "")),
    says(Output, ["\"value\": null"]).

test(a_locale_that_is_not_installed) :-
    root_path('bin/mapita', Command),
    current_prolog_flag(executable, Prolog),
    run_process(path(sh), ['-c', '"$0" prob - --query "$(printf \'\\303\\251\')"', Command],
                [input("0.25::\u00e9."), environment(['SWIPL'=Prolog, 'LC_ALL'='xx_YY.UTF-8'])], result(0, "\u00e9  0.25\n", _)).

:- end_tests(meanings).
