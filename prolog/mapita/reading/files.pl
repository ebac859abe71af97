:- module(mapita_files,
          [ load_program/3,             % +Module, +Spec, +Extensions
            open_program/2,             % +File, -Stream
            load_bare_stream/3          % +Module, +Name, +Stream
          ]).
:- set_module(base(system)).
:- use_module(source, [expect_bare_program/2, detect_encoding/2]).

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
    setup_call_cleanup(open_program(File, Stream), load_bare_stream(Module, Name, Stream), close(Stream)).

%!  open_program(+File:atom, -Stream:stream) is det.
%
%   Opens File in the encoding that its bytes show.

open_program(File, Stream) :-
    open(File, read, Stream, [bom(true)]),
    detect_encoding(Stream, File).

%!  load_bare_stream(+Module:atom, +Name:atom, +Stream:stream) is det.

load_bare_stream(Module, Name, Stream) :-
    module_property(mapita, file(Library)),
    module_property(mapita, exported_operators(Operators)),
    use_module(Module:Library, Operators),
    expect_bare_program(Stream, load_files(Module:Name, [stream(Stream)])).
