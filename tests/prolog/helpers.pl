:- module(helpers,
          [ program/2, load_text/3, near/2, prob_is/3, prob_is/4, chosen/2, error_text/2,
            raises/2, says/2, messages_of/2, root_path/2, with_folder/2, write_file/3,
            run_process/4, swipl/3, mapita/3, collect_garbage/0
          ]).
:- use_module(library(mapita)).
:- use_module(library(process)).

:- meta_predicate error_text(0, -), raises(0, +), messages_of(0, -), with_folder(-, 0).

%!  program(+Clauses, -Module)
%
%   Loads a list of lines as the LPAD section of a new module, with no message.

program(Clauses, Module) :-
    append([[":- use_module(library(pita)).", ":- pita.", ":- begin_lpad."], Clauses, [":- end_lpad."]], Lines),
    load_text(Lines, Module, Messages),
    (   Messages == ""
    ->  true
    ;   throw(unexpected_messages(Messages))
    ).

load_text(Lines, Module, Messages) :-
    gensym(program_, Module),
    atomic_list_concat(Lines, '\n', Text),
    setup_call_cleanup(
        open_string(Text, Stream),
        ( set_stream(Stream, file_name(Module)),
          messages_of(load_files(Module:Module, [stream(Stream)]), Messages)
        ),
        close(Stream)).

:- thread_local heard/1.

hear(Kind, Lines) :-
    memberchk(Kind, [error, warning, informational]),
    (   source_location(File, Line)
    ->  format(string(Place), '~w:~d: ', [File, Line])
    ;   Place = ""
    ),
    with_output_to(string(Text), ( write(Place), print_message_lines(current_output, '', Lines) )),
    assertz(heard(Text)).

messages_of(Goal, Text) :-
    retractall(heard(_)),
    setup_call_cleanup(asserta((user:thread_message_hook(_, Kind, Lines) :- hear(Kind, Lines)), Hook),
                       once(Goal),
                       erase(Hook)),
    findall(Message, retract(heard(Message)), Messages),
    join_to_string(Messages, Text).

join_to_string(Parts, Text) :-
    atomic_list_concat(Parts, Atom),
    atom_string(Atom, Text).

near(Got, Expression) :-
    Want is Expression,
    (   abs(Got - Want) =< 1.0e-9*abs(Want)
    ->  true
    ;   throw(not_near(Got, Want))
    ).

prob_is(Module, Query, Expression) :-
    prob_is(Module, Query, true, Expression).

prob_is(Module, Query, Evidence, Expression) :-
    findall(P, prob(Module:Query, Evidence, P), [Got]),
    near(Got, Expression).

chosen(Assignment, Heads) :-
    findall(Head, member(rule(_, Head, _, _), Assignment), Got),
    (   Got == Heads
    ->  true
    ;   throw(chose(Got, Heads))
    ).

error_text(Goal, Text) :-
    catch((Goal, fail), error(Formal, Context), true),
    message_to_string(error(Formal, Context), Text).

%!  raises(:Goal, +Words)
%
%   Goal raises an error whose message has all of Words.

raises(Goal, Words) :-
    error_text(Goal, Text),
    says(Text, Words).

says(Text, Words) :-
    forall(member(Word, Words),
           (   sub_string(Text, _, _, _, Word)
           ->  true
           ;   throw(missing(Word, Text))
           )).

root_path(Relative, Path) :-
    module_property(helpers, file(Here)),
    file_directory_name(Here, Folder),
    atomic_list_concat([Folder, '/../../', Relative], Long),
    absolute_file_name(Long, Path).

with_folder(Folder, Goal) :-
    tmp_file(mapita, Folder),
    setup_call_cleanup(make_directory(Folder), once(Goal), delete_directory_and_contents(Folder)).

write_file(Path, Lines, Options) :-
    file_directory_name(Path, Folder),
    make_directory_path(Folder),
    atomic_list_concat(Lines, '\n', Text),
    append(Options, [encoding(utf8)], All),
    memberchk(encoding(Encoding), All),
    setup_call_cleanup(open(Path, write, Stream, [encoding(Encoding)|Options]), write(Stream, Text), close(Stream)).

%!  run_process(+Program, +Arguments, +Options, -Result)
%
%   Result is result(Code, Output, Errors). Options are input(Text) and those of process_create/3.

run_process(Program, Arguments, Options0, result(Code, Output, Errors)) :-
    select_option(input(Input), Options0, Options, ""),
    tmp_file_stream(utf8, ErrorFile, ErrorStream),
    process_create(Program, Arguments,
                   [stdin(pipe(In)), stdout(pipe(Out)), stderr(stream(ErrorStream)), process(Process)|Options]),
    close(ErrorStream),
    set_stream(In, encoding(utf8)),
    set_stream(Out, encoding(utf8)),
    write(In, Input),
    close(In),
    read_string(Out, _, Output),
    close(Out),
    process_wait(Process, exit(Code)),
    read_file_to_string(ErrorFile, Errors, [encoding(utf8)]),
    delete_file(ErrorFile).

%!  swipl(+Arguments, +Options, -Result)
%
%   Runs another process of this Prolog.

swipl(Arguments, Options, Result) :-
    current_prolog_flag(executable, Prolog),
    run_process(Prolog, ['-f', none, '-t', halt|Arguments], Options, Result).

%!  mapita(+Arguments, +Input, -Result)
%
%   Runs the command on this Prolog.

mapita(Arguments, Input, Result) :-
    root_path('bin/mapita', Command),
    current_prolog_flag(executable, Prolog),
    run_process(Command, Arguments, [input(Input), environment(['SWIPL'=Prolog])], Got),
    (   Result = Got
    ->  true
    ;   throw(unexpected(Got))
    ).

%!  collect_garbage
%
%   garbage_collect_atoms/0 returns at once if the gc thread is at work, so that is ended first.

collect_garbage :-
    current_prolog_flag(gc_thread, Old),
    setup_call_cleanup(set_prolog_gc_thread(false),
                       ( garbage_collect, garbage_collect_clauses, garbage_collect_atoms ),
                       set_prolog_gc_thread(Old)).
