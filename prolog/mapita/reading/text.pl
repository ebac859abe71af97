:- module(mapita_text,
          [ file_text/3,                % +Source, +Name, -Text
            with_regular_file/3,        % +Source, -File, :Goal
            check_source/1,             % -Directives
            forget_checked_source/0
          ]).
:- set_module(base(system)).
:- use_module('../base/gate', [permit_file/1]).
:- use_module('../base/native', [native_encoding/3]).

/** <module> From bytes to text

UTF-8 is read as UTF-8 whatever the locale, and a carriage return ends a line.
*/

:- meta_predicate with_regular_file(+, -, 0).

%!  file_text(+Source, +Name:atom, -Text:string) is det.
%
%   Source is as for with_regular_file/3, and Name is what messages call it.

file_text(Source, Name, Text) :-
    with_regular_file(Source, File, regular_text(File, Name, Text)).

regular_text(File, Name, Text) :-
    native_encoding(File, Encoding, HasReturns),
    setup_call_cleanup(open(File, read, In, [bom(true)]),
                       ( apply_encoding(Encoding, In, Name),
                         remaining_text(In, HasReturns, Text)
                       ),
                       close(In)).

%!  with_regular_file(+Source, -File:atom, :Goal) is semidet.
%
%   Goal may read File as often as it likes. It has the bytes of Source, which is a
%   file, a pipe or stream(Stream).

with_regular_file(Source, File, Goal) :-
    permit_file(Source),
    (   Source = stream(In)
    ->  set_stream(In, encoding(octet)),
        setup_call_cleanup(tmp_file_stream(octet, File, Out),
                           ( call_cleanup(copy_stream_data(In, Out), close(Out)),
                             once(Goal)
                           ),
                           delete_file(File))
    ;   exists_file(Source)
    ->  File = Source,
        once(Goal)
    ;   setup_call_cleanup(open(Source, read, In, [type(binary)]), with_regular_file(stream(In), File, Goal), close(In))
    ).

remaining_text(In, false, Text) :-
    read_string(In, _, Text).
remaining_text(In, true, Text) :-
    set_stream(In, newline(posix)),
    read_string(In, _, Raw),
    replaced('\r\n', Raw, Halfway),
    replaced('\r', Halfway, Whole),
    atom_string(Whole, Text).

replaced(Ending, Text0, Text) :-
    atomic_list_concat(Lines, Ending, Text0),
    atomic_list_concat(Lines, '\n', Text).

apply_encoding(unknown(Line), Stream, File) :-
    !,
    set_stream(Stream, encoding(iso_latin_1)),
    print_message(warning, mapita(unknown_encoding(File:Line))).
apply_encoding(Encoding, Stream, _) :-
    (   memberchk(Encoding, [plain, unread])
    ->  true
    ;   set_stream(Stream, encoding(Encoding))
    ).

:- thread_local checked/1.

%!  check_source(-Directives:list) is det.
%
%   Looks once at each file that Prolog is loading, included or not. Directives
%   load the rest of it, if that needs mending.

check_source(Directives) :-
    prolog_load_context(stream, Stream),
    (   \+ checked(Stream),
        assertz(checked(Stream)),
        stream_property(Stream, file_no(_)),
        source_location(File, _),
        native_encoding(File, Encoding, HasReturns),
        apply_encoding(Encoding, Stream, File),
        HasReturns == true
    ->  remaining_text(Stream, true, Text),
        open_string(Text, Rest),
        format(atom(Name), '~w, continued', [File]),
        set_stream(Rest, file_name(Name)),
        Directives = [(:- include(stream(Name, Rest, [close(true)])))]
    ;   Directives = []
    ).

%!  forget_checked_source is det.

forget_checked_source :-
    forall(( checked(Stream), \+ is_stream(Stream) ), retractall(checked(Stream))).
