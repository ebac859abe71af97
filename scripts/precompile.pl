:- module(precompile, [precompile/0]).
:- use_module('../prolog/mapita/precompiled', [precompiled_file/2]).

/** <module> Writes the .qlf files that prolog/mapita/precompiled.pl loads
*/

% What each part loads. The library comes first, so that the command leaves it out.
part(library, [ 'reading/source', 'reading/files', 'asking/predicates', 'asking/diagnosis', 'asking/samples', 'learning/learn',
                'showing/drawing', 'showing/printing', 'showing/charts'
              ]).
part(command, ['command/arguments', 'command/input', 'command/run', 'command/requests']).

%!  precompile is det.

precompile :-
    precompiled_file(library, File),
    file_directory_name(File, Folder),
    % Earlier releases kept a .qlf file beside each source.
    forall(( member(Pattern, ['/../*.qlf', '/*/*.qlf', '/{coexist,errors,native}.qlf']),
             atom_concat(Folder, Pattern, Full),
             expand_file_name(Full, Stale),
             member(Old, Stale),
             exists_file(Old)
           ),
           delete_file(Old)),
    forall(part(Part, Modules), compile_part(Part, Modules)).

compile_part(Part, Modules) :-
    precompiled_file(Part, File),
    file_name_extension(Base, qlf, File),
    file_name_extension(Base, pl, Source),
    setup_call_cleanup(open(Source, write, Out),
                       ( format(Out, ':- module(mapita_~w_parts, []).~n', [Part]),
                         forall(member(Module, Modules), format(Out, ':- use_module(~q, []).~n', [Module]))
                       ),
                       close(Out)),
    call_cleanup(qcompile(Source, [include(user)]), delete_file(Source)),
    use_module(library(mapita), []).
