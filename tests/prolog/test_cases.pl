:- module(test_cases, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(helpers).
:- use_module(oracle).
:- use_module(random_programs).

/** <module> Tables of cases, soft evidence, and reuse between questions
*/

weight(Worlds, Goal, P) :-
    totals(Worlds, Goal, [_, none]>>true, Totals),
    ( Totals = [P-_] -> true ; P = 0 ).

% A program with three ground atoms that are true or false in every world.
two_valued(Seed, M, Worlds, [A, B, C]) :-
    random_program(Seed, summed, Program),
    worlds(Program, [], Worlds),
    findall(Atom, ( member(world(_, _, True, _), Worlds), member(Atom, True) ), All),
    sort(All, Atoms),
    exclude({Worlds}/[Atom]>>has_undefined(Atom, Worlds), Atoms, Defined),
    random_permutation(Defined, [A, B, C|_]),
    program_lines(Program, Lines),
    program(Lines, M).

table_of(Lines, Arguments, Result) :-
    root_path('examples/chest.bif', Model),
    with_folder(Folder, ( directory_file_path(Folder, 'cases.csv', File),
                          write_file(File, Lines, []),
                          append(Arguments, [Model, '--cases', File], All),
                          mapita(All, "", Result)
                        )).

:- dynamic user:rate/1.

:- begin_tests(cases).

test(tables_soft_evidence_and_runs_of_questions, forall(( seed(60, Seed), two_valued(Seed, M, Worlds, Atoms) ))) :-
    Atoms = [Query, A, B],
    findall([X, Y], ( member(X, [A, \+ A]), member(Y, [B, \+ B]) ), Cases),
    answer_cases(M:prob([Query]), true, Cases, Answers),
    forall(( between(1, 3, _), nth1(At, Cases, [X, Y]), nth1(At, Answers, Answer) ),
           (   weight(Worlds, (X, Y), Total),
               weight(Worlds, (X, Y, Query), Joint),
               (   Total =:= 0
               ->  Answer == impossible,
                   raises(prob(M:Query, (X, Y), _), ["impossible"])
               ;   Answer = optimal([Query-P]),
                   near(P, Joint/Total),
                   prob_is(M, Query, (X, Y), Joint/Total)
               )
           )),
    maplist(weight(Worlds), [(A, Query), (\+ A, Query), A, \+ A], [P1, P2, T1, T2]),
    prob_is(M, Query, likelihood(A, 0.9, 0.2), (0.9*P1 + 0.2*P2)/(0.9*T1 + 0.2*T2)).

test(reuse_sees_plain_prolog_change, cleanup(retractall(user:rate(_)))) :-
    program(["a:P :- user:rate(P).", "b:0.5.", "c :- a, b."], M),
    forall(member(Rate, [0.1, 0.7, 0.2]),
           ( retractall(user:rate(_)),
             assertz(user:rate(Rate)),
             forall(between(1, 5, _), prob_is(M, c, b, Rate))
           )).

test(reuse_sees_a_reload) :-
    with_folder(Folder,
                ( directory_file_path(Folder, 'model.pl', File),
                  gensym(reloaded_, M),
                  forall(member(P, [0.1, 0.7]),
                         ( format(string(Fact), "~w::a.", [P]),
                           write_file(File, [Fact, "0.5::b.", "c :- a, b."], []),
                           load_file(M:File),
                           forall(between(1, 5, _), prob_is(M, c, b, P))
                         ))
                )).

test(copied_cells_stay_text_and_numbers_stay_numbers) :-
    table_of(["note;Smoker", "=1+1;YES", "-2.5; no", "", "@x;?"], [prob, '--query', 'Cancer=yes'], result(0, Output, Errors)),
    says(Output, ["2,'=1+1,0.1", "3,-2.5,0.01", "5,'@x,0.037"]),
    says(Errors, ["note"]).

test(a_bad_cell_is_refused_before_any_output) :-
    table_of(["Smoker", "yes", "\"no), halt, (true\""], [prob], result(2, "", Errors)),
    says(Errors, ["3", "Smoker"]).

test(an_impossible_case_loses_no_other) :-
    table_of(["Smoker", "no", "yes"], [map, '--evidence', 'Smoker=yes'], result(4, Output, _)),
    says(Output, ["impossible", "optimal"]).

test(gaps_are_filled_and_the_rest_is_kept) :-
    table_of(["note;smoker;Xray", "a, b;?;shadow", "c;FALSE;", "d;yes;clear"], [impute], result(0, Output, _)),
    Output == "note,smoker,Xray\n\"a, b\",yes,shadow\nc,FALSE,clear\nd,yes,clear\n".

test(an_impossible_case_keeps_its_gaps) :-
    table_of(["Smoker,Xray", "no,", "yes,"], [impute, '--evidence', 'Smoker=yes'], result(4, Output, _)),
    Output == "Smoker,Xray\nno,\nyes,clear\n".

test(threads_change_nothing) :-
    findall(Line, ( between(1, 100, _), member(Line, ["yes,", ",short", "no,normal"]) ), Rows),
    table_of(["Smoker,Breath"|Rows], [mpe, '--threads', 1], result(0, Output, "")),
    table_of(["Smoker,Breath"|Rows], [mpe, '--threads', 3], result(0, Output, "")).

test(long_cases_do_not_underflow) :-
    program(["f(X):0.01 :- between(1, 400, X).", "g:0.3."], M),
    findall(f(X), between(1, 400, X), Case),
    length(Cases, 20),
    maplist(=(Case), Cases),
    answer_cases(M:prob([g]), true, Cases, [optimal([g-P])|_]),
    near(P, 0.3).

:- end_tests(cases).
