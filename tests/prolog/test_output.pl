:- module(test_output, []).
:- use_module(helpers).
:- use_module(library(mapita)).
:- use_module(library(plunit)).
:- use_module(library(mapita/base/output)).

% Runs a line of sh in Folder, with the command as $mapita. Text is all that it prints.
shell_says(Folder, Line, Text) :-
    root_path('bin/mapita', Command),
    current_prolog_flag(executable, Prolog),
    run_process(path(sh), ['-c', Line], [cwd(Folder), environment([mapita=Command, 'SWIPL'=Prolog])], result(_, Output, Errors)),
    string_concat(Output, Errors, Text).

shell_prints(Folder, Line, Wanted) :-
    shell_says(Folder, Line, Text),
    assertion(Text == Wanted).

replace_in(Folder, Pairs) :-
    findall(Path-Text, ( member(Name-Text, Pairs), directory_file_path(Folder, Name, Path) ), Outputs),
    replace_files(Outputs).

learn_in(Folder, Model, Name) :-
    gensym(saved_, Module),
    directory_file_path(Folder, Model, Source),
    load_file(Module:Source),
    directory_file_path(Folder, Name, Path),
    ( Model == 'm.pl' -> Cases = [[a], [a], [a], [\+ a]] ; Cases = [[value(a, x)], [value(a, x)], [value(a, x)], [value(a, y)]] ),
    learn_parameters(Module:Cases, _, [output(Path)]).

loads_as_learned(Folder, Name, Query) :-
    gensym(saved_, Module),
    directory_file_path(Folder, Name, Path),
    load_file(Module:Path),
    prob_is(Module, Query, 0.75).

write_models(Folder) :-
    replace_in(Folder, [ 'm.pl'-"t(0.5)::a.\n",
                         'm.bif'-"variable a { type discrete [2] { x, y }; } probability (a) { table 0.5, 0.5; }"
                       ]).

:- begin_tests(output).

test(a_file_keeps_its_mode_and_its_links) :-
    with_folder(Folder,
                ( shell_prints(Folder, "mkdir d; echo old > d/a; chmod 640 d/a; ln -s a d/b; ln -s d/b c; ln -s d/new e", ""),
                  replace_in(Folder, [c-"caf\u00e9\r\n", e-""]),
                  shell_prints(Folder, "cat d/a d/new; ls -l d/a | cut -c1-10; readlink c; readlink e; ls -A d",
                               "caf\u00e9\r\n-rw-r-----\nd/b\nd/new\na\nb\nnew\n")
                )).

test(a_failure_touches_no_file_and_leaves_no_draft, forall(member(Bad-Why, ['no/b'-"folder is missing", d-"is a folder", loop-"links"]))) :-
    with_folder(Folder,
                ( shell_prints(Folder, "echo old > a; mkdir d; ln -s loop loop", ""),
                  raises(replace_in(Folder, [a-"new", fresh-"new", Bad-"new"]), ["Cannot write", Bad, Why]),
                  shell_prints(Folder, "cat a; ls -A", "old\na\nd\nloop\n")
                )).

test(a_limit_on_size_leaves_the_old_file, condition(exists_file('/proc/self/limits'))) :-
    with_folder(Folder,
                ( write_models(Folder),
                  shell_says(Folder, "echo old > o.pl; printf 'a\\n1\\n' > c.csv; (ulimit -f 0; $mapita learn m.pl --cases c.csv --output o.pl) 2>&1 | cat", Text),
                  says(Text, ["o.pl", "limit on the size"]),
                  shell_prints(Folder, "cat o.pl; ls -A", "old\nc.csv\nm.bif\nm.pl\no.pl\n")
                )).

test(the_longest_name_can_be_written) :-
    format(atom(Name), '~`xt~255|', []),
    with_folder(Folder, ( replace_in(Folder, [Name-"a"]), shell_prints(Folder, "cat x*", "a") )).

test(pipes_and_descriptors_are_written_to) :-
    with_folder(Folder,
                ( write_models(Folder),
                  shell_says(Folder, "printf 'a\\n1\\n' > c.csv; mkfifo pipe; echo first > log
                                      $mapita learn m.pl --cases c.csv --output pipe 2>/dev/null & timeout 60 cat pipe; wait
                                      $mapita learn m.pl --cases c.csv --output /dev/stdout >> log 2>/dev/null
                                      test -p pipe && cat log", Text),
                  assertion(Text == "1.0::a.\nfirst\n1.0::a.\n")
                )).

test(an_input_is_known_under_any_name) :-
    with_folder(Folder,
                ( shell_prints(Folder, "echo a > cases; cp cases copy; ln cases hard; ln -s cases soft", ""),
                  directory_file_path(Folder, cases, Input),
                  forall(( member(Name, [cases, './cases', hard, soft]), directory_file_path(Folder, Name, Target) ),
                         raises(check_not_input(Target, [stream(user_input), missing, Input]), [Target, "overwrite", Input])),
                  forall(( member(Name, [copy, new]), directory_file_path(Folder, Name, Target) ), check_not_input(Target, [Input])),
                  check_not_input('/dev/null', ['/dev/null'])
                )).

test(a_packed_model_loads_again) :-
    with_folder(Folder,
                ( write_models(Folder),
                  forall(member(Model-Name-Query, ['m.pl'-'o.pl.gz'-a, 'm.bif'-'o.NET.GZ'-value(a, x), 'm.bif'-'o.gz'-value(a, x)]),
                         ( learn_in(Folder, Model, Name), loads_as_learned(Folder, Name, Query) )),
                  shell_prints(Folder, "gzip -dc < o.NET.GZ | head -1; gzip -dc o.gz | head -1", "net\nvariable a { type discrete [2] { x, y }; } probability (a) { table 0.75, 0.25; }\n")
                )).

test(an_extension_is_refused_if_it_would_not_load) :-
    with_folder(Folder,
                ( write_models(Folder),
                  forall(member(Model-Name, ['m.bif'-'o.pl', 'm.bif'-'o.LPAD.gz', 'm.pl'-'o.bif', 'm.pl'-'o.uai.gz', 'm.pl'-'o.evid']),
                         raises(learn_in(Folder, Model, Name), [Name, "could not be loaded"])),
                  shell_prints(Folder, "ls -A", "m.bif\nm.pl\n"),
                  forall(member(Model-Name-Query, ['m.bif'-'o.txt'-value(a, x), 'm.pl'-'o.net'-a, 'm.pl'-o-a]),
                         ( learn_in(Folder, Model, Name), loads_as_learned(Folder, Name, Query) ))
                )).

test(a_folder_is_made_unless_a_file_has_its_name) :-
    with_folder(Folder,
                ( write_models(Folder),
                  learn_in(Folder, 'm.pl', 'new/'),
                  loads_as_learned(Folder, 'new/m.pl', a),
                  raises(learn_in(Folder, 'm.pl', 'm.bif/'), ["m.bif", "a file has the name"]),
                  raises(learn_in(Folder, 'm.pl', 'no/new/'), ["no/new", "folder is missing"])
                )).

test(names_that_other_tools_reject_get_one_warning) :-
    with_folder(Folder,
                ( replace_in(Folder, ['m.bif'-"variable a { type discrete [2] { x, y }; } probability (a) { table 0.5, 0.5; }
                                               variable b-c { type discrete [2] { <6, 7 }; }
                                               probability (b-c | a) { default 0.5, 0.5; }"]),
                  messages_of(learn_in(Folder, 'm.bif', 'o.xdsl'), Warning),
                  says(Warning, ["GeNIe", "Variables: b-c\n", "States: <6, 7\n", ".xmlbif"]),
                  aggregate_all(count, sub_string(Warning, _, _, _, "GeNIe"), 1),
                  loads_as_learned(Folder, 'o.xdsl', value(a, x)),
                  messages_of(learn_in(Folder, 'm.bif', 'o.xmlbif'), Other),
                  \+ sub_string(Other, _, _, _, "reject")
                )).

:- end_tests(output).
