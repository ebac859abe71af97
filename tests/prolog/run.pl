:- module(run, [run_all/0, load_tests/0]).
:- use_module(library(plunit)).

/** <module> Runs every test_*.pl in this folder
*/

load_tests :-
    module_property(run, file(Here)),
    file_directory_name(Here, Folder),
    directory_file_path(Folder, 'test_*.pl', Pattern),
    expand_file_name(Pattern, Files),
    forall(member(File, Files), use_module(File, [])).

run_all :-
    load_tests,
    run_tests.
