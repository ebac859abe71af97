:- module(mapita_files,
          [ load_program/3,             % +Module, +Spec, +Extensions
            load_bare_stream/3          % +Module, +Name, +Stream
          ]).
:- set_module(base(system)).
:- use_module('../base/items', [load_as/3]).
:- use_module(source, [expect_bare_program/2]).
:- use_module(text, [file_text/2]).

/** <module> Loading a file that is all LPAD
*/

%!  load_program(+Module:atom, +Spec, +Extensions:list(atom)) is det.

load_program(Module, Spec, Extensions) :-
    absolute_file_name(Spec, File, [extensions(Extensions), access(read)]),
    % Prolog lets a source belong to one module only, so each module gets its own name for it.
    (   Module == user
    ->  Name = File
    ;   format(atom(Name), '~w#~w', [File, Module])
    ),
    file_text(File, Text),
    setup_call_cleanup(open_string(Text, Stream),
                       ( set_stream(Stream, file_name(File)),
                         load_as(File, Name, load_bare_stream(Module, Name, Stream))
                       ),
                       close(Stream)).

%!  load_bare_stream(+Module:atom, +Name:atom, +Stream:stream) is det.

load_bare_stream(Module, Name, Stream) :-
    module_property(mapita, file(Library)),
    module_property(mapita, exported_operators(Operators)),
    use_module(Module:Library, Operators),
    expect_bare_program(Stream, load_files(Module:Name, [stream(Stream)])).
