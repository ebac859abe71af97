:- module(mapita_serving,
          [ serve/0
          ]).
:- set_module(base(system)).
:- use_module(main, [failed/2]).
:- use_module('../base/errors', [fault/1]).
:- use_module(json, [write_json_line/2]).
:- use_module(requests, [answer/4]).
:- use_module(library(lists), [append/3, member/2]).

/** <module> The engine of the Python package: one model, and a loop of requests

A request is a term on standard input, made of strings and numbers. The reply is the JSON that the
command would print, and then a line of `!` and an object with the outcome and the messages.
*/

:- dynamic heard/1.

%!  serve is det.
%
%   Ends with its input, even in the midst of a request, and then removes the temporary folder
%   that its last argument names.

serve :-
    current_prolog_flag(argv, Arguments),
    append(_, ['folder:', Folder], Arguments),
    stream_property(Requests, alias(user_input)),
    stream_property(Replies, alias(user_output)),
    set_stream(Replies, encoding(utf8)),
    set_stream(Replies, buffer(full)),
    prompt(_, ''),
    % A program that reads or prints must not get into the conversation.
    open_string("", Nothing),
    set_stream(Nothing, alias(user_input)),
    set_input(Nothing),
    set_stream(user_error, alias(user_output)),
    set_output(user_error),
    on_signal(int, _, default),
    '$wrap_predicate'(system:halt(_), mapita, _, _, mapita_errors:fault(halted)),
    asserta((user:thread_message_hook(Term, Kind, Lines) :- mapita_serving:hear(Term, Kind, Lines))),
    message_queue_create(Queue),
    thread_create(relay(Requests, Queue, Folder), _, [detached(true)]),
    repeat,
    thread_get_message(Queue, Request),
    reply(Request, Replies),
    fail.

relay(Requests, Queue, Folder) :-
    repeat,
    catch(read_term(Requests, Request, [module(system), double_quotes(string)]), _, Request = end_of_file),
    (   Request == end_of_file
    ->  unwrap_predicate(system:halt/1, mapita),
        catch(remove(Folder), _, true),
        set_prolog_flag(verbose, silent),
        halt(0)
    ;   thread_send_message(Queue, Request),
        fail
    ).

% library(filesex) would slow every start. A link is removed, and never followed.
remove(Path) :-
    (   exists_directory(Path),
        \+ read_link(Path, _, _)
    ->  directory_files(Path, Names),
        forall(( member(Name, Names), \+ memberchk(Name, ['.', '..']) ),
               ( atomic_list_concat([Path, /, Name], Entry), remove(Entry) )),
        delete_directory(Path)
    ;   delete_file(Path)
    ).

reply(Request, Replies) :-
    (   catch(answer(Request, Replies, Ended, Fields), Error, ( failed(Error, Ended), Fields = [] ))
    ->  true
    ;   Ended-Fields = internal-[]
    ),
    findall(Message, retract(heard(Message)), Messages),
    atom_string(Ended, Outcome),
    write(Replies, !),
    write_json_line(Replies, object([outcome-Outcome, messages-Messages|Fields])),
    flush_output(Replies).

:- public hear/3.

hear(Term, _, _) :-
    memberchk(Term, [mapita(copied_columns(_)), abort(_), unwind(_)]),
    !.
hear(Term, Kind, Lines) :-
    memberchk(Kind, [error, warning]),
    with_output_to(string(Printed), print_message_lines(current_output, '', Lines)),
    split_string(Printed, "", " \n", [Said]),
    (   own_place(Term, File, Line)
    ->  Text = Said
    ;   source_location(File, Line)
    ->  format(string(Text), '~w:~d: ~w', [File, Line, Said])
    ;   Text-File-Line = Said-null-null
    ),
    ( File == null -> Name = null ; atom_string(File, Name) ),
    atom_string(Kind, Level),
    assertz(heard(object([level-Level, text-Text, file-Name, line-Line]))).

own_place(error(_, Context), File, Line) :-
    member(Place, [mapita_clause(File:Line, _), file(File, Line, _, _)]),
    subsumes_term(Place, Context),
    !,
    Place = Context.
