:- module(mapita_precompiled,
          [ load_precompiled/1,         % +Part
            precompiled_file/2          % +Part, -File
          ]).
:- set_module(base(system)).

/** <module> Starting from .qlf files, which more than halves the start-up time

scripts/precompile.pl writes one per part and version of Prolog. They do not lie
beside their sources, where Prolog would recompile them, with a message, whenever
another version runs. One that is missing or out of date is passed over.
*/

%!  precompiled_file(+Part:oneof([library,command]), -File:atom) is det.

precompiled_file(Part, File) :-
    sources(Folder),
    current_prolog_flag(version, Version),
    atomic_list_concat([Folder, /, Part, -, Version, '.qlf'], File).

sources(Folder) :-
    module_property(mapita_precompiled, file(Here)),
    file_directory_name(Here, Folder).

%!  load_precompiled(+Part:oneof([library,command])) is det.

load_precompiled(Part) :-
    precompiled_file(Part, File),
    (   first_module(Part, Module),
        \+ module_property(Module, file(_)),
        exists_file(File),
        \+ is_outdated(File)
    ->  load_files(File, [imports([])])
    ;   true
    ).

first_module(library, mapita_errors).
first_module(command, mapita_arguments).

is_outdated(File) :-
    sources(Folder),
    % The Python package has this file. Its sources never change, and their dates mean nothing.
    atom_concat(Folder, '/sealed', Seal),
    \+ exists_file(Seal),
    time_file(File, Compiled),
    folder_entry(Folder, Stage),
    exists_directory(Stage),
    folder_entry(Stage, Source),
    time_file(Source, Changed),
    Changed > Compiled.

folder_entry(Folder, Path) :-
    directory_files(Folder, Names),
    '$member'(Name, Names),
    \+ sub_atom(Name, 0, 1, _, '.'),
    atomic_list_concat([Folder, /, Name], Path).
