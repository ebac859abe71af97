:- module(mapita_files,
          [ load_program/3              % +Module, +Spec, +Extensions
          ]).
:- set_module(base(system)).
:- use_module(source, [expect_bare_program/2]).

/** <module> Loading a file that is all LPAD
*/

%!  load_program(+Module:atom, +Spec, +Extensions:list(atom)) is det.

load_program(Module, Spec, Extensions) :-
    absolute_file_name(Spec, File, [extensions(Extensions), access(read)]),
    module_property(mapita, file(Library)),
    Module:use_module(Library),
    % Prolog lets a file belong to one module only, so each module gets its own name for it.
    (   Module == user
    ->  Source = File
    ;   format(atom(Source), '~w#~w', [File, Module])
    ),
    setup_call_cleanup(
        open(File, read, Stream),
        expect_bare_program(Source, load_files(Module:Source, [stream(Stream)])),
        close(Stream)).
