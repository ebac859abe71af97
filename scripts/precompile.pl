:- module(precompile, [precompile/0]).

/** <module> Compiles what every query loads to .qlf files, which nearly halves the start-up time
*/

%!  precompile is det.

precompile :-
    expand_file_name('prolog/{.,mapita}/*.qlf', Outer),
    expand_file_name('prolog/mapita/*/*.qlf', Stale),
    maplist(delete_file, Outer),
    maplist(delete_file, Stale),
    use_module(prolog/mapita, []),
    absolute_file_name(prolog, Sources, [file_type(directory)]),
    forall(( source_file(File),
             sub_atom(File, 0, _, _, Sources)
           ),
           qcompile(precompiled:File)).
