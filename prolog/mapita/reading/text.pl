:- module(mapita_text,
          [ file_text/3,                % +Source, +Name, -Text
            text_stream/2,              % +Text, -Stream
            with_regular_file/3,        % +Source, -File, :Goal
            temporary_file/3,           % +Encoding, -File, -Stream
            check_source/1,             % -Directives
            forget_checked_source/0
          ]).
:- set_module(base(system)).
:- use_module('../base/guard', [permit_file/1]).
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
    native_encoding(File, Detected, HasReturns),
    (   Detected == declared
    ->  decoded_text(File, Name, octet, HasReturns, Bytes),
        (   encoding_directive(Bytes, Encoding, _)
        ->  decoded_text(File, Name, Encoding, HasReturns, Decoded),
            % Whoever saves this text writes UTF-8.
            ( Encoding == utf8 -> Text = Decoded ; replace_directives(Decoded, "encoding(utf8)", Text) )
        ;   decoded_text(File, Name, utf8, HasReturns, Text)
        )
    ;   decoded_text(File, Name, Detected, HasReturns, Text)
    ).

decoded_text(File, Name, Encoding, HasReturns, Text) :-
    setup_call_cleanup(open(File, read, In, [bom(true)]),
                       ( apply_encoding(Encoding, In, Name),
                         remaining_text(In, HasReturns, Text)
                       ),
                       close(In)).

%!  text_stream(+Text:string, -Stream:stream) is det.
%
%   Prolog can load Text from Stream. It is decoded already, so its encoding directives become `true`.

text_stream(Text, Stream) :-
    replace_directives(Text, "true", Loadable),
    open_string(Loadable, Stream).

replace_directives(Text0, Goal, Text) :-
    (   encoding_directive(Text0, _, From-To)
    ->  sub_string(Text0, 0, From, _, Before),
        sub_string(Text0, To, _, 0, After0),
        replace_directives(After0, Goal, After),
        atomics_to_string([Before, " ", Goal, After], Text)
    ;   Text = Text0
    ).

% The first one, and the span of its goal. Reading terms passes over comments and quoted text.
encoding_directive(Text, Encoding, Span) :-
    once(sub_string(Text, _, _, _, "encoding(")),
    setup_call_cleanup(open_string(Text, In), next_directive(In, Encoding, Span), close(In)).

next_directive(In, Encoding, Span) :-
    repeat,
    read_term(In, Term, [syntax_errors(quiet), quasi_quotations(_), subterm_positions(Positions)]),
    ( Term == end_of_file ; subsumes_term((:- encoding(_)), Term) ),
    !,
    Term = (:- encoding(Encoding)),
    atom(Encoding),
    Positions = term_position(_, _, _, _, [term_position(From, To, _, _, _)]),
    Span = From-To.

%!  with_regular_file(+Source, -File:atom, :Goal) is semidet.
%
%   Goal may read File as often as it likes. It has the bytes of Source, which is a
%   file, a pipe or stream(Stream).

with_regular_file(Source, File, Goal) :-
    permit_file(Source),
    (   Source = stream(In)
    ->  set_stream(In, encoding(octet)),
        setup_call_cleanup(open_copy(File, Out, Removal),
                           ( copy_stream_data(In, Out),
                             flush_output(Out),
                             once(Goal)
                           ),
                           ( close(Out, [force(true)]), Removal ))
    ;   exists_file(Source)
    ->  File = Source,
        once(Goal)
    ;   setup_call_cleanup(open(Source, read, In, [type(binary)]), with_regular_file(stream(In), File, Goal), close(In))
    ).

% The copy is unlinked before it holds anything, so it goes with the process, however that ends.
% Without /proc it could not be opened again, and so it keeps a name until Removal is called.
open_copy(File, Out, true) :-
    temporary_file(octet, Name, Out),
    delete_file(Name),
    stream_property(Out, file_no(Descriptor)),
    atom_concat('/proc/self/fd/', Descriptor, File),
    (   catch(open(File, read, Probe, [type(binary)]), error(_, _), fail)
    ->  close(Probe)
    ;   close(Out),
        fail
    ),
    !.
open_copy(File, Out, delete_file(File)) :-
    temporary_file(octet, File, Out).

%!  temporary_file(+Encoding:atom, -File:atom, -Stream:stream) is det.
%
%   As tmp_file_stream/3, for one thread at a time. Prolog caches the folder's name on
%   first use without a lock, so a second thread could free the name under the first.

temporary_file(Encoding, File, Stream) :-
    with_mutex(mapita_temporary_file, tmp_file_stream(Encoding, File, Stream)).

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
    (   memberchk(Encoding, [plain, declared, unread])
    ->  true
    ;   set_stream(Stream, encoding(Encoding))
    ).

:- thread_local checked/1.

%!  check_source(-Directives:list) is det.
%
%   Sets the encoding of each file that Prolog is loading, included or not, once. If its lines
%   end in carriage returns, Directives load the rest of it with newlines in their place.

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
