:- module(mapita_run,
          [ run_task/5                  % +Task, +Sources, +Options, +Results, -Outcome
          ]).
:- set_module(base(system)).
:- use_module('../asking/assignment', [wide_log/2]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../asking/marginals', [marginal_answers/7]).
:- use_module('../asking/states', [with_states/6, total_within/4]).
:- use_module('../base/loading', [call_library/1]).
:- use_module('../base/items', [item/3]).
:- use_module('../base/wording', [term_text/2, conjunction/2]).
:- use_module('../reading/networks', [has_network/1]).
:- use_module(tables, [run_cases/4]).
:- use_module(variables, [state_queries/2]).
:- use_module(arguments, [usage_fault/2, option_or/3, query_options/2]).
:- use_module(input, [question/3]).
:- use_module(learning, [run_learning/4]).
:- use_module(report, [report_probabilities/3, report_states/4, report_posterior/3, report_strategy/4]).
:- use_module('../asking/strategies', [best_strategy/4]).
:- use_module('../showing/drawing', [drawing/6]).
:- use_module(library(apply), [exclude/3, foldl/5, maplist/3]).
:- use_module(library(lists), [member/2, same_length/2]).
:- use_module(library(pairs), [pairs_values/2]).

/** <module> What the command computes
*/

%!  run_task(+Task:atom, +Sources:list(pair), +Options:list, +Results:stream, -Outcome:atom) is det.
%
%   Sources have been loaded.

run_task(learn, Sources, Options, Results, Outcome) :-
    !,
    run_learning(Sources, Options, Results, Outcome).
run_task(Task, _, Options, Results, Outcome) :-
    question(Options, Queries, Observations),
    conjunction(Observations, Evidence),
    (   memberchk(cases(_), Options)
    ->  subject(Task, Queries, Subject),
        (   atom(Subject),
            Evidence == true,
            Queries = declared([_|_])
        ->  reaching_evidence(Subject, Queries, true, Idle),
            All = [idle(Idle)|Options]
        ;   All = Options
        ),
        flush_output(Results),
        run_cases(Subject, Evidence, All, Outcome)
    ;   task(Task, Queries, Evidence, job(Options, Results), Outcome)
    ).

subject(prob, Queries, named(Pairs)) :-
    (   Queries == given([])
    ->  Pairs = []
    ;   some_queries(Queries, Open),
        state_queries(Open, Pairs)
    ).
subject(mpe, _, all).
subject(map, Queries, Subject) :-
    (   ( Queries = given(Goals) ; \+ has_map_query, Queries = declared(Goals), Goals \== [] )
    ->  pairs_values(Goals, Asked),
        Subject = instances(Asked)
    ;   Subject = marked,
        (   has_map_query
        ->  true
        ;   print_message(warning, mapita(no_map_query))
        )
    ).

limits(job(Options, _), Limits) :-
    query_options(Options, Limits).

task(prob, Queries, Evidence, Job, Outcome) :-
    subject(prob, Queries, named(Pairs)),
    pairs_values(Pairs, Goals),
    limits(Job, Limits),
    ( memberchk(time_limit(_), Limits) -> MayBound = true ; MayBound = false ),
    marginal_answers(user, Goals, Evidence, MayBound, Limits, Lists, _),
    foldl(named_answers, Pairs, Lists, Named, []),
    without_repeats(Named, Answers),
    Job = job(Options, Results),
    report_probabilities(Results, Options, Answers),
    ( memberchk(_-between(_, _), Answers) -> Outcome = bounded ; Outcome = exact ).
task(Task, Queries, Evidence, Job, Outcome) :-
    memberchk(Task, [map, mpe]),
    subject(Task, Queries, Subject),
    states(Subject, Queries, Evidence, Job, Outcome).
task(dt, _, Evidence, Job, Outcome) :-
    (   Evidence == true
    ->  limits(Job, Limits),
        best_strategy(user, [status(Status), upper_bound(Bound)|Limits], Strategy, Value),
        ( Status == optimal -> Outcome = exact ; Outcome = bounded ),
        Job = job(Options, Results),
        report_strategy(Results, Options, Strategy, worth(Value, Status, Bound))
    ;   fault(evidence_with_decisions)
    ).
task(draw, Queries, Evidence, Job, exact) :-
    limits(Job, Limits),
    (   ( Queries = given(_) ; Evidence == true )
    ->  some_queries(Queries, Open),
        state_queries(Open, Pairs),
        pairs_values(Pairs, Goals),
        exclude(==(true), [Evidence|Goals], Parts),
        conjunction(Parts, Goal),
        ( Evidence == true -> true ; marginal_answers(user, [true], Evidence, false, Limits, _, _) ),
        drawing(plain, user, Goal, Limits, Dot, _)
    ;   drawing(map(P, Assignment), user, Evidence, Limits, Dot, _),
        ( P-Assignment == 0.0-[] -> marginal_answers(user, [true], Evidence, false, Limits, _, _) ; true )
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

named_answers(Text-Goal, Found, Answers, Tail) :-
    findall(Key-Result,
            ( member(Instance-Result, Found),
              ( Instance =@= Goal -> atom_string(Text, Key) ; term_text(Instance, Key) )
            ),
            Answers, Tail).

without_repeats(Pairs, Distinct) :-
    sort(1, @<, Pairs, Sorted),
    (   same_length(Pairs, Sorted)
    ->  Distinct = Pairs
    ;   setup_call_cleanup(trie_new(Seen),
                           findall(Key-Value, ( member(Key-Value, Pairs), trie_insert(Seen, Key) ), Distinct),
                           trie_destroy(Seen))
    ).

%!  states(+Subject, +Queries, +Evidence, +Job, -Outcome) is det.

states(Subject, Queries, Evidence0, Job, Outcome) :-
    reaching_evidence(Subject, Queries, Evidence0, Evidence),
    arg(1, Job, Options),
    option_or(top(Count), Options, 1),
    limits(Job, Limits),
    with_states(user, Subject, Evidence, Count, Limits, show_states(Subject, Job, Outcome)),
    (   Outcome == impossible
    ->  fault(impossible_evidence(Evidence))
    ;   true
    ).

show_states(_, job(Options, Results), impossible, found([], _, _, _, _)) :-
    !,
    report_states(Results, Options, impossible, []).
show_states(Subject, job(Options, Results), Outcome, Found) :-
    Found = found(Ranked, Ending, Bound, _, _),
    wide_log(Bound, LogBound),
    ( Ending == optimal -> Status-Outcome = optimal-exact ; Status-Outcome = bounded(LogBound)-bounded ),
    get_time(Now),
    memberchk(start(Start), Options),
    Patience is max(5, 3*(Now - Start)),
    % The probability of the evidence can be far harder than its best state, which must not wait for it.
    ( memberchk(json(true), Options) -> Wait = Patience ; Wait = 0.1 ),
    (   \+ memberchk('no-posterior'(true), Options),
        total_within(Found, evidence, Wait, Wide)
    ->  wide_log(Wide, Total)
    ;   Total = unknown
    ),
    (   Bound \= wide(unknown, _)
    ->  Scale = none
    ;   Total \== unknown,
        total_within(Found, model, Wait, wide(_, Whole))
    ->  Scale = weight(Whole)
    ;   Scale = weight(unknown)
    ),
    maplist(reported_state(Subject, Total, Scale), Ranked, States),
    report_states(Results, Options, Status, States),
    flush_output(Results),
    (   Total == unknown,
        Wait < Patience,
        \+ memberchk('no-posterior'(true), Options),
        total_within(Found, evidence, Patience, Late)
    ->  wide_log(Late, LateTotal),
        report_posterior(Results, LateTotal, States)
    ;   true
    ).

reported_state(Subject, Total, Scale, Wide-List, state(Log, Total, Scale, Choices)) :-
    wide_log(Wide, Log),
    (   Subject \= instances(_)
    ->  Choices = rules(List)
    ;   has_network(user)
    ->  % A variable's state says that it has no other.
        setup_call_cleanup(trie_new(Known),
                           ( forall(member(value(Name, _), List), ignore(trie_insert(Known, Name, true))),
                             exclude(is_implied(Known), List, Literals)
                           ),
                           trie_destroy(Known)),
        Choices = states(Literals)
    ;   Choices = literals(List)
    ).

is_implied(Known, \+ value(Name, _)) :-
    trie_lookup(Known, Name, _).

% Only the clauses that a derivation reaches count. With no evidence, the queries reach them.
reaching_evidence(Subject, declared(Pairs), true, Evidence) :-
    atom(Subject),
    !,
    (   Pairs == []
    ->  usage_fault('There is no evidence: give --evidence GOAL, or put evidence/1,2 in the file', [])
    ;   findall(\+ \+ (Goal ; true), member(_-Goal, Pairs), Parts),
        conjunction(Parts, Evidence)
    ).
reaching_evidence(_, _, Evidence, Evidence).

write_drawing(job(Options, Results), Dot) :-
    (   memberchk(output(File), Options)
    ->  ( file_name_extension(_, svg, File) -> Default = svg ; Default = dot ),
        option_or(format(Format), Options, Default),
        rendered(Format, Dot, Text),
        setup_call_cleanup(open(File, write, Stream, [encoding(utf8)]), write(Stream, Text), close(Stream))
    ;   option_or(format(Format), Options, dot),
        rendered(Format, Dot, Text),
        write(Results, Text)
    ).

rendered(dot, Dot, Dot).
rendered(svg, Dot, Svg) :-
    (   absolute_file_name(path(dot), Program, [access(execute), file_errors(fail)]),
        use_module(library(process), []),
        call_library(process:process_create(Program, ['-Tsvg'], [stdin(pipe(In)), stdout(pipe(Out)), process(Process)])),
        set_stream(In, encoding(utf8)),
        set_stream(Out, encoding(utf8)),
        call_cleanup(write(In, Dot), close(In)),
        call_cleanup(read_string(Out, _, Svg), close(Out)),
        call_library(process:process_wait(Process, exit(0)))
    ->  true
    ;   fault(no_graphviz)
    ).
