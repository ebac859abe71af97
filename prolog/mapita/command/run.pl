:- module(mapita_run,
          [ run_task/4                  % +Task, +Question, +Results, -Outcome
          ]).
:- set_module(base(system)).
:- use_module('../asking/assignment', [wide_log/2]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../deriving/grounding', [derive_only/3, ground_instances/3]).
:- use_module('../asking/queries', [probabilities/5, evidence_probability/4, best_state/5]).
:- use_module('../base/items', [item/3]).
:- use_module('../base/wording', [term_text/2]).
:- use_module(arguments, [usage_fault/2]).
:- use_module(report, [report_probabilities/3, report_states/4]).
:- autoload('../showing/drawing', [drawing/6]).
:- autoload('../asking/explanations', [ranked_wide_states/6, ranked_truths/6]).
:- autoload(library(process), [process_create/3, process_wait/2]).
:- autoload(library(apply), [exclude/3, foldl/4, maplist/3]).
:- autoload(library(lists), [list_to_set/2, member/2]).
:- autoload(library(option), [option/3]).
:- autoload(library(pairs), [pairs_values/2]).
:- autoload(library(prolog_code), [comma_list/2]).

/** <module> What the command computes
*/

%!  run_task(+Task:atom, +Question:compound, +Results:stream, -Outcome:atom) is det.
%
%   Question is ask(Queries, Evidence, Options), as input.pl gives them.

run_task(Task, ask(Queries, Observations, Options), Results, Outcome) :-
    (   Observations == []
    ->  Evidence = true
    ;   comma_list(Evidence, Observations)
    ),
    get_time(Start),
    task(Task, Queries, Evidence, job(Options, Start, Results), Outcome).

%!  limits(+Job:compound, -Limits:list) is det.
%
%   The options for the next query, which gets the time that is left.

limits(job(Options, Start, _), Limits) :-
    get_time(Now),
    findall(Limit,
            (   memberchk('time-limit'(Seconds), Options),
                Left is max(0, Start + Seconds - Now),
                Limit = time_limit(Left)
            ;   memberchk(threads(Count), Options),
                Limit = threads(Count)
            ),
            Limits).

task(prob, Queries, Evidence, Job, exact) :-
    some_queries(Queries, Goals),
    foldl(query_answers(Evidence, Job), Goals, Answers0, []),
    list_to_set(Answers0, Answers),
    Job = job(Options, _, Results),
    report_probabilities(Results, Options, Answers).
task(map, Queries, Evidence, Job, Outcome) :-
    (   ( Queries = given(Goals) ; \+ has_map_query, Queries = declared(Goals), Goals \== [] )
    ->  Subject = atoms(Goals)
    ;   Subject = choices(marked),
        (   has_map_query
        ->  true
        ;   print_message(warning, mapita(no_map_query))
        )
    ),
    states(Subject, Queries, Evidence, Job, Outcome).
task(mpe, Queries, Evidence, Job, Outcome) :-
    states(choices(all), Queries, Evidence, Job, Outcome).
task(draw, Queries, Evidence, Job, exact) :-
    limits(Job, Limits),
    (   ( Queries = given(_) ; Evidence == true )
    ->  some_queries(Queries, Pairs),
        pairs_values(Pairs, Goals),
        exclude(==(true), [Evidence|Goals], Parts),
        comma_list(Goal, Parts),
        drawing(plain, user, Goal, Limits, Dot, _)
    ;   drawing(map(_, _), user, Evidence, Limits, Dot, _)
    ),
    write_drawing(Job, Dot).

has_map_query :-
    \+ \+ item(user, choice(query, _, _, _), _).

some_queries(Queries, Goals) :-
    arg(1, Queries, Goals),
    (   Goals == []
    ->  usage_fault('Nothing is asked: give --query GOAL, or put query/1 in the file', [])
    ;   true
    ).

query_answers(Evidence, Job, Text-Goal, Answers, Tail) :-
    limits(Job, Limits),
    probabilities(user, Goal, Evidence, Limits, Found),
    findall(Key-Wide,
            ( member(Instance-Wide, Found),
              ( Instance =@= Goal -> atom_string(Text, Key) ; term_text(Instance, Key) )
            ),
            Answers, Tail).

%!  states(+Subject, +Queries, +Evidence, +Job, -Outcome) is det.

states(Subject, Queries, Evidence0, Job, Outcome) :-
    reaching_evidence(Subject, Queries, Evidence0, Evidence),
    Job = job(Options, _, Results),
    option(top(Count), Options, 1),
    best_states(Subject, Evidence, Count, Job, Status, States),
    (   States == []
    ->  report_states(Results, Options, impossible, []),
        fault(impossible_evidence(Evidence))
    ;   log_evidence(Evidence, Job, Total),
        findall(state(Log, Total, Choices), member(Log-Choices, States), Reported),
        report_states(Results, Options, Status, Reported),
        ( Status == optimal -> Outcome = exact ; Outcome = bounded )
    ).

% Only the clauses that a derivation reaches count. With no evidence, the queries reach them.
reaching_evidence(choices(_), declared(Pairs), true, Evidence) :-
    !,
    (   Pairs == []
    ->  usage_fault('There is no evidence: give --evidence GOAL, or put evidence/1,2 in the file', [])
    ;   findall((Goal ; true), member(_-Goal, Pairs), Parts),
        comma_list(Evidence, Parts)
    ).
reaching_evidence(_, _, Evidence, Evidence).

best_states(choices(Scope), Evidence, 1, Job, Status, States) :-
    !,
    limits(Job, Limits),
    best_state(Scope, user:Evidence, _, Assignment,
               [log_prob(Log), status(Found), log_upper_bound(Bound)|Limits]),
    ( Found == optimal -> Status = optimal ; Status = bounded(Bound) ),
    ( Log =:= -inf -> States = [] ; States = [Log-rules(Assignment)] ).
best_states(choices(Scope), Evidence, Count, Job, optimal, States) :-
    limits(Job, Limits),
    ranked_wide_states(user, Evidence, Scope, Count, Limits, Ranked),
    maplist(log_state(rules), Ranked, States).
best_states(atoms(Pairs), Evidence, Count, Job, optimal, States) :-
    limits(Job, Limits),
    pairs_values(Pairs, Goals),
    derive_only(user, Limits, instances(Goals, Atoms)),
    ranked_truths(user, Atoms, Evidence, Count, Limits, Ranked),
    maplist(log_state(literals), Ranked, States).

log_state(Kind, Wide-List, Log-Choices) :-
    wide_log(Wide, Log),
    Choices =.. [Kind, List].

instances(Goals, Atoms, G) :-
    findall(Atom,
            ( member(Goal, Goals),
              (   ground(Goal)
              ->  Atom = Goal
              ;   ground_instances(G, Goal, Instances),
                  member(Atom-_, Instances)
              )
            ),
            All),
    list_to_set(All, Atoms).

% The probability of the evidence can be far harder than its best state. Then it is `unknown`.
log_evidence(Evidence, Job, Total) :-
    limits(Job, Limits),
    arg(2, Job, Start),
    get_time(Now),
    Patience is max(5, 3*(Now - Start)),
    option(time_limit(Left), Limits, Patience),
    Seconds is min(Left, Patience),
    catch(evidence_probability(user, Evidence, [time_limit(Seconds)|Limits], Wide),
          error(resource_error(_), _),
          true),
    (   var(Wide)
    ->  Total = unknown
    ;   wide_log(Wide, Total)
    ).

write_drawing(job(Options, _, Results), Dot) :-
    (   memberchk(output(File), Options)
    ->  ( file_name_extension(_, svg, File) -> Default = svg ; Default = dot ),
        option(format(Format), Options, Default),
        rendered(Format, Dot, Text),
        setup_call_cleanup(open(File, write, Stream, [encoding(utf8)]), write(Stream, Text), close(Stream))
    ;   option(format(Format), Options, dot),
        rendered(Format, Dot, Text),
        write(Results, Text)
    ).

rendered(dot, Dot, Dot).
rendered(svg, Dot, Svg) :-
    (   absolute_file_name(path(dot), Program, [access(execute), file_errors(fail)]),
        process_create(Program, ['-Tsvg'], [stdin(pipe(In)), stdout(pipe(Out)), process(Process)]),
        set_stream(In, encoding(utf8)),
        set_stream(Out, encoding(utf8)),
        call_cleanup(write(In, Dot), close(In)),
        call_cleanup(read_string(Out, _, Svg), close(Out)),
        process_wait(Process, exit(0))
    ->  true
    ;   fault(no_graphviz)
    ).
