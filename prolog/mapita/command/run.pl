:- module(mapita_run,
          [ run_task/5                  % +Task, +Sources, +Options, +Results, -Outcome
          ]).
:- set_module(base(system)).
:- use_module('../asking/diagnosis', [diagnosis/4]).
:- use_module('../asking/filling', [write_filled_cases/3]).
:- use_module('../asking/options', [option_or/3, shown_options/4]).
:- use_module('../asking/request', [with_request/4]).
:- use_module('../asking/results', [request_result/3, request_row/2, check_possible/2]).
:- use_module('../asking/samples', [write_samples/3]).
:- use_module('../asking/schema', [request_renderer/4]).
:- use_module('../base/output', [check_not_input/2, check_writable/1, replace_files/1]).
:- use_module('../learning/learn', [learn_model/5]).
:- use_module('../learning/saving', [model_files/3, file_contents/4]).
:- use_module('../showing/dot', [drawing_format/3]).
:- use_module('../showing/drawing', [request_drawing/3]).
:- use_module('../showing/json', [write_json_line/2, fit_fields/2]).
:- use_module('../showing/outline', [model_sources/2]).
:- use_module(arguments, [is_diagnosis/1, usage_fault/2]).
:- use_module(diagnosing, [diagnosis_json/2, show_diagnosis/1]).
:- use_module(input, [input_source/3, interruptibly/1]).
:- use_module(report, [report_row/4]).
:- use_module(library(lists), [append/3, member/2]).
:- use_module(library(pairs), [pairs_keys/2]).

/** <module> From the command line to a request, and from its result to standard output
*/

%!  run_task(+Task:atom, +Sources:list(pair), +Options:list, +Results:stream, -Outcome:atom) is det.
%
%   Sources have been loaded. Outcome is the worst status.

run_task(learn, Sources, Options, Results, Outcome) :-
    !,
    ( given_cases(Options, Cases), Cases \== one -> true ; usage_fault('learn needs --cases FILE', []) ),
    model_files(user, Sources, Files),
    (   ( memberchk(output(_), Options) ; memberchk(json(true), Options) )
    ->  Printed = []
    ;   Files = [_]
    ->  Printed = Files
    ;   usage_fault('A model of several files needs --output FOLDER', [])
    ),
    interruptibly(learn_model(user, Files, Cases, Options, Model)),
    Model = model(_, _, [status(Status), log_likelihood(Fit), rounds(Rounds)|_]),
    forall(( member(File, Printed), file_contents(Model, bif, File, Text) ), write(Results, Text)),
    (   memberchk(json(true), Options)
    ->  fit_fields(Model, Fields),
        write_json_line(Results, object(Fields))
    ;   print_message(informational, mapita(learned(Status, Rounds, Fit)))
    ),
    ( Status == stopped -> Outcome = bounded ; Outcome = optimal ).
run_task(Command, _, Options, Results, optimal) :-
    is_diagnosis(Command),
    !,
    ( Command == 'next-test' -> Task = next_test ; Task = Command ),
    findall(text(Text), member(among(Text), Options), Candidates),
    ( Candidates == [] -> All = Options ; All = [among(Candidates)|Options] ),
    request(Task, text, All, Request),
    diagnosis(user, Request, terms, Result),
    (   memberchk(json(true), Options)
    ->  diagnosis_json(Result, Json),
        write_json_line(Results, Json)
    ;   with_output_to(string(Table), show_diagnosis(Result)),
        write(Results, Table)
    ).
run_task(impute, _, Options, Results, Outcome) :-
    !,
    ( memberchk(cases(_), Options) -> true ; usage_fault('impute needs --cases FILE', []) ),
    request(map, table, Options, Request),
    flush_output(Results),
    write_filled_cases(user, Request, Outcome).
run_task(sample, _, Options, Results, Outcome) :-
    !,
    request(sample, table, Options, Request),
    flush_output(Results),
    write_samples(user, Request, Outcome).
run_task(draw, Sources, Options, Results, optimal) :-
    !,
    ( memberchk(output(File), Options) -> check_drawing_file(File, Sources) ; true ),
    request(draw, text, Options, Request),
    request_drawing(user, Request, Dot),
    ( nonvar(File), file_name_extension(_, svg, File) -> Default = svg ; Default = dot ),
    option_or(format(Format), Options, Default),
    drawing_format(Format, Dot, Text),
    ( nonvar(File) -> replace_files([File-Text]) ; write(Results, Text) ).
run_task(Task, _, Options, Results, Outcome) :-
    (   memberchk(json(true), Options)
    ->  Form-Format = objects-json
    ;   memberchk(cases(_), Options)
    ->  Form = (table),
        ( memberchk(details(true), Options) -> Format = csv(details) ; Format = csv(plain) )
    ;   Form = text
    ),
    request(Task, Form, Options, Request),
    with_request(user, Request, Prepared, print_result(Task, Prepared, Format, Options, Results, Outcome)).

request(Task, Form, Options0, request(Task, Targets, Evidence, Cases, Options)) :-
    findall(text(Text), member(query(Text), Options0), Queries),
    ( Queries == [] -> Targets = default ; Targets = Queries ),
    findall(Part,
            ( member(evidence(Text), Options0), Part = text(Text) ; Part = likelihood(_, _, _), member(Part, Options0) ),
            Evidence),
    given_cases(Options0, Cases),
    shown_options(Task, Form, Options0, Options).

given_cases(Options, Cases) :-
    ( memberchk(cases(Argument), Options) -> input_source(Argument, Name, Source), Cases = source(Name, Source) ; Cases = one ).

check_drawing_file(File, Sources) :-
    check_writable(File),
    pairs_keys(Sources, Named),
    model_sources(user, Read),
    append(Named, Read, Inputs),
    check_not_input(File, Inputs).

print_result(Task, Prepared, Format, Options, Results, Status) :-
    (   var(Format)
    ->  request_row(Prepared, Row),
        arg(1, Row, Status),
        check_possible(Prepared, Status),
        report_row(Results, Prepared, Options, Row)
    ;   request_renderer(Prepared, Format, Options, Renderer),
        flush_output(Results),
        request_result(Prepared, text(Renderer), result(Status, Text, _)),
        ( Task-Status == prob-impossible -> true ; write(Results, Text) ),
        check_possible(Prepared, Status)
    ).
