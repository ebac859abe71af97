:- module(run, [run_all/0]).
:- use_module(library(process)).
:- use_module(library(thread)).

/** <module> Runs every test_*.pl in this folder, each in a process of its own and several at a time
*/

run_all :-
    module_property(run, file(Here)),
    file_directory_name(Here, Folder),
    directory_file_path(Folder, 'test_*.pl', Pattern),
    expand_file_name(Pattern, Files),
    Files \== [],
    maplist(job, Files, Statuses, Jobs),
    current_prolog_flag(cpu_count, Cores),
    Workers is min(Cores, 4),
    concurrent(Workers, Jobs, []),
    pairs_keys_values(Results, Files, Statuses),
    findall(File, ( member(File-Status, Results), Status \== exit(0) ), Failed),
    forall(member(File, Failed), print_message(error, format('Tests failed in ~w', [File]))),
    Failed == [].

job(File, Status, run_file(File, Status)).

% The output is printed in one piece, so that those of several files do not mix.
run_file(File, Status) :-
    current_prolog_flag(executable, Prolog),
    file_directory_name(File, Folder),
    atomic_list_concat(['library=', Folder, '/../../prolog'], Library),
    % Prolog's first temporary file is not safe to make from two threads at once.
    with_mutex(run, tmp_file_stream(utf8, Log, Stream)),
    process_create(Prolog,
                   [ '-f', none, '--no-packs', '--on-error=status', '--on-warning=status', '-p', Library,
                     '-g', run_tests, '-t', halt, File
                   ],
                   [stdin(null), stdout(stream(Stream)), stderr(stream(Stream)), process(Process)]),
    close(Stream),
    process_wait(Process, Status),
    read_file_to_string(Log, Output, [encoding(utf8)]),
    delete_file(Log),
    format('~s', [Output]),
    flush_output.
