:- module(mapita_learn_command,
          [ run_learning/4              % +Sources, +Options, +Results, -Outcome
          ]).
:- set_module(base(system)).
:- use_module('../learning/learn', [learned_model/4, model_parameters/2]).
:- use_module('../learning/saving', [model_files/3, check_target/3, save_model/3, file_contents/4]).
:- use_module('../reading/cases', [with_case_file/5]).
:- use_module(arguments, [query_options/2, usage_fault/2]).
:- use_module(input, [input_source/3]).
:- use_module(json, [write_json_line/2]).
:- use_module(library(apply), [foldl/5, maplist/3]).
:- use_module(library(lists), [append/3, member/2]).

/** <module> mapita learn
*/

%!  run_learning(+Sources:list(pair), +Options:list, +Results:stream, -Outcome:atom) is det.

run_learning(Sources, Options, Results, Outcome) :-
    ( memberchk(cases(Argument), Options) -> true ; usage_fault('learn needs --cases FILE', []) ),
    model_files(user, Sources, Files),
    (   memberchk(output(Target), Options)
    ->  check_target(user, Files, Target)
    ;   ( Files = [_] ; memberchk(json(true), Options) )
    ->  true
    ;   usage_fault('A model of several files needs --output FOLDER', [])
    ),
    input_source(Argument, Name, Source),
    with_case_file(user, Name, Source, Cases, interruptible_learning(Cases, Options, Model)),
    Model = model(_, _, Outputs),
    forall(nonvar(Target), save_model(Files, Model, Target)),
    (   memberchk(json(true), Options)
    ->  report(Model, Results)
    ;   Outputs = [status(Status), log_likelihood(Fit), rounds(Rounds)|_],
        forall(( var(Target), Files = [File], file_contents(Model, bif, File, Text) ), write(Results, Text)),
        print_message(informational, mapita(learned(Status, Rounds, Fit)))
    ),
    ( memberchk(status(stopped), Outputs) -> Outcome = bounded ; Outcome = exact ).

interruptible_learning(Cases, Options, Model) :-
    query_options(Options, Limits),
    findall(Option,
            ( member(Flag-Name, [ iterations-iterations, tolerance-tolerance, 'pseudo-count'-pseudo_count,
                                  restarts-restarts, seed-seed, 'null-head'-null_head
                                ]),
              Given =.. [Flag, Value],
              memberchk(Given, Options),
              Option =.. [Name, Value]
            ),
            LearningOptions),
    append(LearningOptions, Limits, All),
    setup_call_cleanup(on_signal(int, Old, interrupt), learned_model(user, Cases, All, Model), on_signal(int, _, Old)).

interrupt(_) :-
    throw(mapita_interrupt).

report(Model, Results) :-
    Model = model(_, _, [status(Status), log_likelihood(Fit), rounds(Rounds), skipped(Rows)]),
    model_parameters(Model, Parameters),
    maplist(parameter_object, Parameters, Objects),
    length(Rows, Skipped),
    atom_string(Status, Said),
    write_json_line(Results, object([log_likelihood-Fit, iterations-Rounds, status-Said, parameters-Objects, skipped-Skipped])).

parameter_object(table(Name, States, Parents, Rows), object([variable-Text, states-StateTexts, parents-Given, (table)-Rows])) :-
    maplist(maplist(text), [[Name], States, Parents], [[Text], StateTexts, Given]).
parameter_object(clause(File:Line, Heads, Body), object([file-Name, line-Line, heads-Objects, body-Text])) :-
    text(File, Name),
    term_variables(Heads-Body, Variables),
    foldl(named_variable, Variables, Names, 0, _),
    findall(object([atom-Head, probability-P]), ( member(Atom:P, Heads), named_text(Names, Atom, Head) ), Objects),
    named_text(Names, Body, Text).

% A variable has the same name in the heads and in the body.
named_variable(Variable, Name = Variable, Number, Next) :-
    format(atom(Name), '~W', ['$VAR'(Number), [numbervars(true)]]),
    Next is Number + 1.

named_text(Names, Term, Text) :-
    format(string(Text), '~W', [Term, [quoted(true), module(mapita), variable_names(Names)]]).

text(Atomic, Text) :-
    atom_string(Atomic, Text).
