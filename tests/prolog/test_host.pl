:- module(test_host, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(library(modules), [in_temporary_module/3]).
:- use_module(helpers).

/** <module> Life inside someone's Prolog: threads, saved states, pipes and limits
*/

hard(["n(X) :- between(1, 60, X).", "seed(X):0.1 :- n(X).", "knows(X) :- seed(X).",
      "tells(X, Y):0.2 :- n(X), n(Y), X \\== Y, (X*7 + Y*3) mod 4 < 2.",
      "knows(X) :- tells(Y, X), knows(Y).", "map_query coin:0.3."]).

% Runs Script in a folder that holds the hard program, bare as hard.lp and whole as hard.pl.
script_says(Script, Words) :-
    hard(Lines),
    append([[":- use_module(library(mapita)).", ":- pita.", ":- begin_lpad."], Lines, [":- end_lpad."]], Whole),
    root_path('.', Root),
    current_prolog_flag(executable, Prolog),
    format(string(Text), 'exec 2>&1; prolog() { "$SWIPL" -f none --no-packs -p library="$root/prolog" "$@"; }; ~w', [Script]),
    with_folder(Folder,
                ( forall(member(Name-Contents, ['hard.lp'-Lines, 'hard.pl'-Whole]),
                         ( directory_file_path(Folder, Name, File), write_file(File, Contents, []) )),
                  run_process(path(bash), ['-c', Text], [cwd(Folder), environment([root=Root, 'SWIPL'=Prolog])],
                              result(_, Output, _))
                )),
    says(Output, Words).

:- begin_tests(host).

test(a_solving_thread_may_be_told_to_exit) :-
    hard(Lines),
    program(Lines, M),
    thread_create(prob(M:knows(1), _), Thread),
    sleep(0.5),
    thread_signal(Thread, thread_exit(stop)),
    thread_join(Thread, exited(stop)).

test(huge_limits_are_clamped) :-
    program(["map_query a:0.3."], M),
    Huge is 10**30,
    map(M:a, 0.3, _, [threads(Huge), memory_limit(Huge)]).

test(an_address_space_limit) :-
    script_says('ulimit -v 450000; "$root/bin/mapita" prob hard.lp --query "knows(1)"; echo "exit $?"', ["exit 5"]).

test(a_time_limit_without_threads) :-
    script_says('prolog --threads=false -g "map(coin,P,_,[time_limit(5)]),print(P)" -t halt hard.pl', ["0.3"]).

test(pipes_are_read_whole) :-
    script_says('many() { for i in $(seq 1000); do echo "0.001::q."; done; }
                 "$root/bin/mapita" prob <(many) --query q
                 { head -3 hard.pl; many; } | prolog -g "consult(\'/dev/stdin\'),prob(q,P),format(\'P=~6f\',P)" -t halt',
                ["q  0.632305", "P=0.632305"]).

test(a_linked_folder_and_lone_returns) :-
    script_says('ln -s "$root/bin" tools; sed "s/begin_lpad./& % remark/" hard.pl | tr "\\n" "\\r" > old.pl
                 tools/mapita prob old.pl --query coin; prolog -g "prob(coin,P),print(p(P))" -t halt old.pl',
                ["coin  0.3", "p(0.3)"]).

test(a_handle_is_not_saved) :-
    script_says('echo ":- use_module(library(bddem)). :- init(E), assertz(kept(E))." > kept.pl; prolog -o state -c kept.pl',
                ["cannot be saved"]).

test(handles_outlive_the_library) :-
    script_says('prolog -g "use_module(library(bddem)),forall(between(1,5,_),init(_)),
                 unload_foreign_library(foreign(mapita)),garbage_collect_atoms,write(done)" -t halt', ["done"]).

test(a_saved_state_needs_no_pack_and_measures_its_own_machine) :-
    script_says('mkdir copy; cp -Rp "$root/prolog" "$root/lib" copy; root=$PWD/copy
                 prolog -g "qsave_program(state,[foreign(save),goal(true)])" -t halt hard.pl; rm -r copy; ulimit -v 2000000
                 "$SWIPL" -x state -g "kbest_map(coin,1,[P-_]),current_prolog_flag(mapita_memory_limit,L),L<1100000000,print(p(P))" -t halt',
                ["p(0.3)"]).

test(arrow_rules_elsewhere) :-
    program(["? :: d.", "d => 3 :- true."], M),
    dt_solve(M:[[d]], 3.0),
    term_string(Rule, "sign(X, S), X > 0 => S = plus", [module(M)]),
    Rule = ((_, _) => (_ = _)).

test(queries_that_are_stopped_leave_nothing_behind) :-
    atomic_list_concat(
                [ "cat > stop.pl <<'END'", ":- use_module(library(mapita)).", ":- pita.", ":- begin_lpad.",
                  "e(X,Y):0.5 :- between(1, 6, X), autoloads(X), Y is X mod 6 + 1.",
                  "autoloads(X) :- list_to_ord_set([X], _), list_to_assoc([], _), aggregate_all(count, fail, _).",
                  "p(X,Y) :- e(X,Y).", "p(X,Y) :- between(1, 6, Z), p(X,Z), p(Z,Y).", ":- end_lpad.",
                  "user:message_hook(_, error, _) :- writeln(complaint), halt(1).",
                  "stop(N) :- forall(between(1, N, I), ( T is (I mod 60)*3.0e-5,",
                  "    catch(prob(p(1,4), true, _, [time_limit(T)]), error(resource_error(time), _), true) )).",
                  "left(Bytes) :- set_prolog_gc_thread(false), garbage_collect, garbage_collect_clauses, garbage_collect_atoms, statistics(table_space_used, Bytes).",
                  "go :- stop(300), left(A), stop(900), left(B), prob(p(1,4), P), ( B - A < 9000 -> print(P-level) ; print(A-B) ).",
                  "END", "prolog -g go -t halt stop.pl"
                ], '\n', Script),
    script_says(Script, ["0.125-level"]).

test(a_temporary_module_takes_its_program_along) :-
    Text = ":- use_module(library(mapita)). :- pita. :- set_pita(depth, 2). :- begin_lpad. fleeting:0.3. :- end_lpad.",
    in_temporary_module(M, true,
                        ( open_string(Text, In),
                          load_files(M:fleeting, [stream(In), sandboxed(false)]),
                          close(In),
                          prob(M:fleeting, P)
                        )),
    P == 0.3,
    \+ ( current_module(Other),
         current_predicate(_, Other:Head),
         functor(Head, Name, _),
         memberchk(Name, ['logical fleeting', '$mapita_item']),
         clause(Other:Head, _),
         ( Name == 'logical fleeting' ; Head = '$mapita_item'(choice(_, fixed([fleeting], _), _, _), _) )
       ).

:- end_tests(host).
