:- module(mapita_arguments,
          [ parse_arguments/2,          % +Arguments, -Command
            checked_option/4,           % +Task, +Flag, +Text, -Option
            usage_fault/2,              % +Format, +Arguments
            option_or/3,                % ?Option, +Options, +Default
            query_options/2,            % +Options, -Limits
            show_help/0
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module(library(lists), [member/2]).

/** <module> The command line

Loading library(main) would add about a sixth to the time of a small query,
and library(optparse) a third.
*/

%!  task(?Name:atom, ?Help:string) is nondet.

task(map,  "the likeliest choices of the map_query clauses, or truth of the queries").
task(mpe,  "the likeliest choices of all uncertain clauses").
task(prob, "the probability of each query, given the evidence").
task(dt,   "the decisions of the highest expected utility").
task(learn, "the numbers under which the cases are likeliest, written into the model").
task(draw, "the decision diagram of a query, or of the evidence with its MAP choices").

%!  command_flag(?Name:atom, ?Value:atom, ?Tasks:list(atom), ?Help:string) is nondet.

command_flag(evidence,     'GOAL',    [map, mpe, prob, draw], "what was observed; adds to the file's evidence/1,2").
command_flag(likelihood,   'GOAL=P,Q', [map, mpe, prob],      "a report with these chances if GOAL holds or not, or one per state").
command_flag(cases,        'FILE',    [map, mpe, prob, learn], "a CSV table or ProbLog examples: answer once per case, or learn from them").
command_flag(query,        'GOAL',    [map, prob, draw],      "what to ask about, in place of the file's query/1").
command_flag(top,          'K',       [map, mpe],             "the K best answers").
command_flag('time-limit', 'SECONDS', [map, mpe, prob, dt, learn, draw], "stop then, with the best answer or the bounds so far").
command_flag(threads,      'N',       [map, mpe, prob, dt, learn, draw], "compute on at most N threads").
command_flag('depth-limit', 'N',      [map, mpe, prob, dt, learn, draw], "stop at calls or terms nested deeper than N").
command_flag('no-posterior', '',      [map, mpe],             "do not compute the probability of the evidence").
command_flag(json,         '',        [map, mpe, prob, dt, learn], "print one JSON object").
command_flag(format,       'FORMAT',  [draw],                 "dot, or svg through Graphviz").
command_flag(output,       'FILE',    [learn, draw],          "write the model or the drawing there, in the format of its extension").
command_flag(iterations,   'COUNT',   [learn],                "learn for at most so many rounds; 0 only scores the cases").
command_flag(tolerance,    'AMOUNT',  [learn],                "end when a round gains less log-likelihood").
command_flag('pseudo-count', 'AMOUNT', [learn],               "add this to every expected count").
command_flag(restarts,     'COUNT',   [learn],                "also learn from so many random starts").
command_flag(seed,         'COUNT',   [learn],                "decides the random starts").
command_flag('null-head',  '',        [learn],                "let the null head compete with several learnable heads").

%!  parse_arguments(+Arguments:list(atom), -Command:callable) is det.
%
%   Command is `help`, `version` or run(Task, Files, Options).

parse_arguments(Arguments, Command) :-
    (   ( memberchk('--help', Arguments) ; memberchk('-h', Arguments) ; Arguments = [help|_] )
    ->  Command = help
    ;   memberchk('--version', Arguments)
    ->  Command = version
    ;   split_arguments(Arguments, Words, Options),
        task_and_files(Words, Task, Files),
        forall(member(Option, Options), check_applies(Option, Task)),
        (   memberchk(cases(_), Options),
            memberchk(top(_), Options)
        ->  usage_fault('--top does not go with --cases', [])
        ;   true
        ),
        Command = run(Task, Files, Options)
    ).

task_and_files([], _, _) :-
    usage_fault('Say what to do: map, mpe, prob, dt, learn or draw', []).
task_and_files([Task|Files], Task, Files) :-
    (   \+ task(Task, _)
    ->  usage_fault('Unknown command ~w. The commands are map, mpe, prob, dt, learn and draw', [Task])
    ;   Files == []
    ->  usage_fault('~w needs a program file, or - for standard input', [Task])
    ;   true
    ).

check_applies(Option, Task) :-
    functor(Option, Name, 1),
    command_flag(Name, _, Tasks, _),
    (   memberchk(Task, Tasks)
    ->  true
    ;   usage_fault('--~w does not go with ~w', [Name, Task])
    ).

split_arguments([], [], []).
split_arguments([Argument|Arguments], Words, Options) :-
    (   Argument == '--'
    ->  Words = Arguments,
        Options = []
    ;   Argument \== (-),
        sub_atom(Argument, 0, 1, _, -)
    ->  take_option(Argument, Arguments, Option, Rest),
        Options = [Option|More],
        split_arguments(Rest, Words, More)
    ;   Words = [Argument|More],
        split_arguments(Arguments, More, Options)
    ).

take_option(Argument, Arguments, Option, Rest) :-
    command_flag(Name, Kind, _, _),
    atom_concat(--, Name, Long),
    (   Argument == Long
    ->  (   Kind == ''
        ->  Text-Rest = true-Arguments
        ;   Arguments = [Text|Rest]
        ->  true
        ;   usage_fault('~w needs a value: ~w', [Long, Kind])
        )
    ;   Kind \== '',
        atom_concat(Long, =, Prefix),
        atom_concat(Prefix, Text, Argument),
        Rest = Arguments
    ),
    !,
    flag_option(Name, Text, Option).
take_option(Argument, _, _, _) :-
    usage_fault('Unknown option ~w', [Argument]).

%!  checked_option(+Task:atom, +Flag:atom, +Text:atom, -Option:compound) is semidet.

checked_option(Task, Flag, Text, Option) :-
    flag_option(Flag, Text, Option),
    check_applies(Option, Task).

flag_option(Name, Text, Option) :-
    command_flag(Name, Kind, _, _),
    (   flag_value(Kind, Text, Value)
    ->  Option =.. [Name, Value]
    ;   expected(Kind, Expected),
        usage_fault('--~w needs ~w, not ~w', [Name, Expected, Text])
    ).

flag_value(Kind, Text, Value) :-
    (   memberchk(Kind, ['K', 'N'])
    ->  atom_number(Text, Value),
        integer(Value),
        between(1, 1000000000, Value)
    ;   Kind == 'COUNT'
    ->  atom_number(Text, Value),
        integer(Value),
        between(0, 0xffffffffffff, Value)
    ;   Kind == 'AMOUNT'
    ->  atom_number(Text, Value),
        Value >= 0,
        Value < 1.0e100
    ;   Kind == 'SECONDS'
    ->  atom_number(Text, Value),
        Value > 0
    ;   Kind == 'FORMAT'
    ->  memberchk(Text, [dot, svg]),
        Value = Text
    ;   Value = Text
    ).

expected('SECONDS', 'a positive number') :- !.
expected('COUNT', 'an integer from 0') :- !.
expected('AMOUNT', 'a number from 0') :- !.
expected('FORMAT', 'dot or svg') :- !.
expected(_, 'a positive integer').

%!  option_or(?Option:compound, +Options:list, +Default) is det.

option_or(Option, Options, Default) :-
    (   memberchk(Option, Options)
    ->  true
    ;   arg(1, Option, Default)
    ).

%!  query_options(+Options:list, -Limits:list) is det.
%
%   The options for the next query, which gets the time that is left since start(Time).

query_options(Options, Limits) :-
    get_time(Now),
    findall(Limit,
            (   memberchk('time-limit'(Seconds), Options),
                memberchk(start(Start), Options),
                Left is max(0, Start + min(Seconds, 1.0e10) - Now),
                Limit = time_limit(Left)
            ;   memberchk(threads(Count), Options),
                Limit = threads(Count)
            ),
            Limits).

%!  usage_fault(+Format:text, +Arguments:list) is det.
%
%   Raises the error for a wrong command line.

usage_fault(Format, Arguments) :-
    format(string(Text), Format, Arguments),
    fault(usage(Text)).

%!  show_help is det.

show_help :-
    format('Usage: mapita map|mpe|prob|dt|learn|draw FILE... [OPTION...]~n~n'),
    format('Exact answers for probabilistic logic programs. A FILE is a cplint program, bare~n'),
    format('clauses, a ProbLog program, or a network as BIF, XMLBIF, XDSL, NET or UAI.~n- is standard input.~n~n'),
    forall(task(Name, Help), format('  ~w~t~9|~w~n', [Name, Help])),
    nl,
    forall(command_flag(Name, Value, _, Help), format('  --~w ~w~t~25|~w~n', [Name, Value, Help])),
    format('  --help, --version~n~n'),
    format('--evidence and --query may be repeated. Exit codes: 0 exact answer, 2 bad input,~n'),
    format('3 bounded answer, 4 impossible evidence, 5 out of time or memory with no answer.~n~n'),
    format('Example: mapita map diagnosis.pl --evidence \'fever, \\+ rash\' --top 3~n').
