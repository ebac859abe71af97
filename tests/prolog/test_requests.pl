:- module(test_requests, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(helpers).

/** <module> Variables, prepared questions, and what Prolog shares with the other ways in
*/

chest(Module) :-
    gensym(chest_, Module),
    root_path('examples/chest.bif', File),
    load_file(Module:File).

% Count is how many derivations Goal starts.
derivations(Goal, Count) :-
    flag(derivations, _, 0),
    setup_call_cleanup(wrap_predicate(mapita_parts:derive_part(_, _, _, _), counted, Derive, ( flag(derivations, N, N+1), Derive )),
                       once(Goal),
                       unwrap_predicate(mapita_parts:derive_part/4, counted)),
    flag(derivations, Count, Count).

:- begin_tests(requests).

test(a_loop_of_questions_stops_deriving) :-
    program(["a:0.3.", "b:0.5.", "c :- a, b."], M),
    Loop = forall(between(1, 10, _), ( prob_is(M, c, b, 0.3), prob_is(M, c, \+ a, 0) )),
    derivations(Loop, First),
    First > 0,
    derivations(Loop, 0).

test(a_prepared_question_derives_once) :-
    chest(M),
    Cases = [['Xray'=shadow], [\+ 'Xray'=shadow, likelihood('Smoker', [2, 1])], []],
    forall(member(Question, [prob(['Cancer'=_]), map_variables(['Cancer', 'Bronchitis'])]),
           ( answer_cases(M:Question, 'Breath'=short, Cases, Wanted),
             prepare_question(M:Question, 'Breath'=short, ['Xray', 'Smoker'], Prepared),
             derivations(( answer_prepared(Prepared, Cases, Together),
                           findall(Answer, ( member(Case, Cases), answer_prepared(Prepared, [Case], [Answer]) ), Alone)
                         ),
                         0),
             maplist(rounded, [Wanted, Together, Alone], [Text, Text, Text]),
             raises(answer_prepared(Prepared, [['Cancer'=yes]], _), ["not prepared", "Cancer"])
           )).

test(a_prepared_question_outlives_its_program) :-
    with_folder(Folder,
                ( directory_file_path(Folder, 'model.pl', File),
                  gensym(prepared_, M),
                  write_file(File, ["0.1::a.", "0.5::b.", "c :- a, b."], []),
                  load_file(M:File),
                  prepare_question(M:prob([c]), true, [b], Prepared),
                  write_file(File, ["0.7::a.", "0.5::b.", "c :- a, b."], []),
                  load_file(M:File),
                  collect_garbage,
                  answer_prepared(Prepared, [[b]], [optimal([c-P])]),
                  near(P, 0.1)
                )).

test(the_best_states_of_variables) :-
    chest(M),
    kbest_variables(M:['Cancer'], 'Xray'=shadow, 5, [First-['Cancer'=yes], Second-['Cancer'=no]]),
    prob_is(M, 'Cancer'=yes, 'Xray'=shadow, First/(First+Second)),
    program(["d(1):0.2; d(2):0.3."], Program),
    kbest_variables(Program:[d(?)], true, 5, [_-[d(?)=''], _-[d(?)=2], _-[d(?)=1]]),
    prob_is(Program, d(1), d(?)=[1, 2], 0.4).

test(setting_a_variable_clears_its_other_states) :-
    program([":- action d/1.", "d(1):0.2; d(2):0.8.", "e :- d(2)."], M),
    prob_is(M, e, do(d(?)=1), 0),
    prob_is(M, e, do(d(1)), 0.8).

test(the_evidence_of_a_file_counts_on_request) :-
    gensym(asked_, M),
    root_path('examples/alarm.problog', File),
    load_file(M:File),
    prob(M:burglary, true, Prior, []),
    prob(M:burglary, true, Posterior, [file_evidence(true)]),
    Prior < 0.5,
    abs(Posterior - 0.574472) < 1.0e-6.

test(a_learned_model_is_asked_with_no_file_between) :-
    with_folder(Folder,
                ( directory_file_path(Folder, 'model.pl', File),
                  maplist(gensym(learning_), [M, Learned]),
                  write_file(File, ["t(_)::'\xe9\'.", "b :- '\xe9\'."], []),
                  load_file(M:File),
                  learn_parameters(M:[[b], [b], [b], [\+ b]], _, [module(Learned)]),
                  prob_is(Learned, b, 0.75),
                  raises(prob(M:b, _), ["still to be learned"]),
                  raises(learn_parameters(M:[[b]], _, [module(M)]), ["other than"])
                )).

test(a_network_under_mutual_recursion_is_learned) :-
    chest(M),
    with_folder(Folder,
                ( directory_file_path(Folder, 'rules.pl', File),
                  write_file(File,
                             [ "0.5::p :- q, r.", "0.5::q :- r, p.", "0.5::r :- p, q.", "0.5::p :- q.", "0.5::q :- r.", "0.5::r :- p.",
                               "p :- value('Smoker', yes).", "q :- value('Smoker', yes), r."
                             ],
                             []),
                  load_file(M:File),
                  messages_of(learn_parameters(M:[[p], [p], [p], [\+ p]], Parameters, [iterations(50)]), _),
                  memberchk(table('Smoker', _, _, [[Yes, _]]), Parameters),
                  abs(Yes - 0.75) < 1.0e-6
                )).

:- end_tests(requests).

rounded(Term, Rounded) :-
    mapsubterms([Float, Digits]>>( float(Float), Digits is round(Float*1.0e9) ), Term, Rounded).
