:- module(mapita_text,
          [ file_text/2,                % +File, -Text
            stream_text/3,              % +Stream, +Name, -Text
            check_source/1,             % -Directives
            forget_checked_source/0
          ]).
:- set_module(base(system)).
:- use_module('../base/native', [native_encoding/3]).

/** <module> From bytes to text

UTF-8 is read as UTF-8 whatever the locale, and a carriage return ends a line.
*/

%!  file_text(+File:atom, -Text:string) is det.
%
%   File may be a pipe, which can be read only once.

file_text(File, Text) :-
    file_text(File, File, Text).

file_text(File, Name, Text) :-
    native_encoding(File, Encoding, HasReturns),
    (   Encoding == unread
    ->  setup_call_cleanup(open(File, read, In, [type(binary)]), stream_text(In, Name, Text), close(In))
    ;   setup_call_cleanup(open(File, read, In, [bom(true)]),
                           ( apply_encoding(Encoding, In, Name),
                             remaining_text(In, HasReturns, Text)
                           ),
                           close(In))
    ).

%!  stream_text(+Stream:stream, +Name:atom, -Text:string) is det.
%
%   Telling the encoding takes a file, so the bytes of Stream pass through one.

stream_text(In, Name, Text) :-
    set_stream(In, encoding(octet)),
    setup_call_cleanup(tmp_file_stream(octet, Copy, Out),
                       ( call_cleanup(copy_stream_data(In, Out), close(Out)),
                         file_text(Copy, Name, Text)
                       ),
                       delete_file(Copy)).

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
