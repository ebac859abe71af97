:- module(mapita_command,
          [ main/0,
            failed/2                    % +Error, -Outcome
          ]).
:- set_module(base(system)).
:- use_module('../../mapita', []).
:- use_module('../precompiled', [load_precompiled/1]).
:- load_precompiled(command).
:- use_module(arguments, [parse_arguments/2, show_help/0]).
:- use_module(input, [with_sources/3, load_inputs/2]).
:- use_module(run, [run_task/5]).
:- use_module(library(lists), [append/3]).

/** <module> The mapita command

Only results go to standard output. What a program prints goes to standard error.
*/

%!  exit_code(?Outcome:atom, ?Code:nonneg) is nondet.

exit_code(optimal,    0).
exit_code(internal,   1).
exit_code(bad_input,  2).
exit_code(bounded,    3).
exit_code(impossible, 4).
exit_code(stopped,    5).

%!  main is det.
%
%   Runs the command line in the flag argv, and halts. What precedes the arguments
%   there depends on the version of Prolog, so bin/mapita marks where they start.

main :-
    current_prolog_flag(argv, Argv),
    once(append(_, ['arguments:'|Arguments], Argv)),
    on_signal(int, _, default),
    on_signal(pipe, _, default),
    set_stream(user_output, encoding(utf8)),
    '$wrap_predicate'(system:halt(_), mapita, _, _, mapita_command:halted),
    (   catch(command(Arguments, Outcome), Error, failed(Error, Outcome))
    ->  true
    ;   Outcome = internal
    ),
    finish(Outcome).

finish(Outcome) :-
    exit_code(Outcome, Code),
    ignore(unwrap_predicate(system:halt/1, mapita)),
    halt(Code).

% A program that halts has left no answer, whatever code it gives.
:- public halted/0.

halted :-
    print_message(error, error(mapita_error(halted), _)),
    finish(bad_input).

command(Arguments, Outcome) :-
    parse_arguments(Arguments, Command),
    (   Command == help
    ->  show_help,
        Outcome = optimal
    ;   Command == version
    ->  pack_version(Version),
        format('mapita ~w~n', [Version]),
        Outcome = optimal
    ;   Command = run(Task, Files, Given),
        stream_property(Results, alias(user_output)),
        set_stream(user_error, alias(user_output)),
        set_output(user_error),
        with_sources(Files, Sources, run(Task, Sources, Given, Results, Outcome))
    ).

run(Task, Sources, Given, Results, Outcome) :-
    load_inputs(Sources, Given),
    (   statistics(errors, 0)
    ->  run_task(Task, Sources, Given, Results, Outcome),
        flush_output(Results)
    ;   Outcome = bad_input
    ).

pack_version(Version) :-
    module_property(mapita_command, file(Here)),
    absolute_file_name('../../../pack.pl', Pack, [relative_to(Here)]),
    setup_call_cleanup(open(Pack, read, In),
                       once(( repeat, read(In, Term), ( Term = version(Version) ; Term == end_of_file ) )),
                       close(In)).

%!  failed(+Error, -Outcome:atom) is det.
%
%   Prints Error.

failed(Error, Outcome) :-
    (   Error = error(mapita_error(Cause), _),
        memberchk(Cause, [not_loadable(_), not_built(_)])
    ->  Outcome = bad_input             % Loading the library has said so.
    ;   Error == mapita_interrupt
    ->  Outcome = stopped
    ;   Error = error(Formal, _)
    ->  print_message(error, Error),
        outcome(Formal, Outcome)
    ;   print_message(error, unhandled_exception(Error)),
        Outcome = bad_input
    ).

outcome(mapita_error(impossible_evidence(_)), impossible) :- !.
outcome(mapita_error(internal(_)), internal) :- !.
outcome(resource_error(_), stopped) :- !.
outcome(_, bad_input).
