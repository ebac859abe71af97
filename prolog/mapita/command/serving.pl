:- module(mapita_serving,
          [ serve/0
          ]).
:- set_module(base(system)).
:- use_module(main, [failed/2]).
:- use_module('../base/channel', [open_channel/3, receive/2, send/2]).
:- use_module('../base/errors', [fault/1]).
:- use_module(requests, [reply/5]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [append/3, member/2]).

/** <module> The engine of the Python package: one model, and a loop of requests

Each reply has the outcome, and the errors and warnings that came up.
*/

:- dynamic heard/1.

%!  serve is det.
%
%   The last arguments of the process are the descriptors of its two pipes, and the temporary folder
%   in which the model's files lie under their own paths.

serve :-
    current_prolog_flag(argv, Arguments),
    append(_, ['channel:', In, Out, Folder], Arguments),
    maplist(atom_number, [In, Out], [Requests, Replies]),
    open_channel(Requests, Replies, Folder),
    % Standard input only tells that Python is alive.
    open_string("", Nothing),
    set_stream(Nothing, alias(user_input)),
    set_input(Nothing),
    set_stream(user_error, alias(user_output)),
    set_output(user_error),
    on_signal(int, _, default),
    '$wrap_predicate'(system:halt(_), mapita, _, _, mapita_errors:fault(halted)),
    asserta((user:thread_message_hook(Term, Kind, Lines) :- mapita_serving:hear(Folder, Term, Kind, Lines))),
    repeat,
    receive(Message, Bytes),
    answer(Message, Bytes),
    fail.

answer(Message, Bytes) :-
    memberchk(kind-Name, Message),
    atom_string(Kind, Name),
    (   catch(( reply(Kind, Message, Bytes, Fields, Rows), Ended = optimal ), Error, ( failed(Error, Ended), Fields-Rows = []-none ))
    ->  true
    ;   Ended-Fields-Rows = internal-[]-none
    ),
    findall(Said, retract(heard(Said)), Messages),
    atom_string(Ended, Outcome),
    send([outcome-Outcome, messages-Messages|Fields], Rows).

:- public hear/4.

hear(_, Term, _, _) :-
    memberchk(Term, [abort(_), unwind(_)]),
    !.
hear(Folder, Term, Kind, Lines) :-
    memberchk(Kind, [error, warning]),
    with_output_to(string(Printed), print_message_lines(current_output, '', Lines)),
    split_string(Printed, "", " \n", [Said]),
    (   error_place(Term, File, Line)
    ->  Placed = Said
    ;   source_location(File, Line)
    ->  format(string(Placed), '~w:~d: ~w', [File, Line, Said])
    ;   Placed-File-Line = Said-null-null
    ),
    ( File == null -> Name = null ; users_paths(Folder, File, Name) ),
    users_paths(Folder, Placed, Text),
    atom_string(Kind, Level),
    assertz(heard(object([level-Level, text-Text, file-Name, line-Line]))).

users_paths(Folder, Text0, Text) :-
    atomic_list_concat(Parts, Folder, Text0),
    atomics_to_string(Parts, Text).

error_place(error(_, Context), File, Line) :-
    member(Place, [mapita_clause(File:Line, _), file(File, Line, _, _)]),
    subsumes_term(Place, Context),
    !,
    Place = Context.
