:- module(test_living, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(library(time)).
:- use_module(helpers).

/** <module> Living inside someone's Prolog: threads, their data, interrupts and limits
*/

% A random formula that no order makes small. Without `easy`, its marginal is out of reach.
hard_program(M) :-
    set_random(seed(1)),
    findall(Line,
            ( between(1, 500, _),
              length(Indices, 3),
              maplist(random_between(1, 150), Indices),
              format(string(Line), "hard :- x(~d), \\+ x(~d), x(~d).", Indices)
            ),
            Lines),
    program([ "x(_):0.1.", "map_query easy:0.01.", "goal :- easy ; hard.", "small:0.5.",
              "endless(N) :- small, M is N+1, endless(M).", "wide :- between(1, inf, I), x(I), fail.",
              "grow(X) :- small, grow(f(X, X)).", "count(N) :- M is N+1, count(M).",
              "spin :- repeat, fail.", "nest(X) :- small, nest(s(X)).", "nat(s(X)) :- nat(X) ; X = 0."
            | Lines
            ], M).

with_flag(Flag, Value, Goal) :-
    current_prolog_flag(Flag, Old),
    setup_call_cleanup(set_prolog_flag(Flag, Value), once(Goal), set_prolog_flag(Flag, Old)).

held(held(Atoms, Tables, Modules)) :-
    collect_garbage,
    statistics(atoms, Atoms),
    statistics(table_space_used, Tables),
    aggregate_all(count, current_module(_), Modules).

:- table users_table/1.
users_table(1).

:- begin_tests(living).

test(threads) :-
    program(["map_query f(_):0.4.", "some(N) :- between(1, N, I), f(I)."], M),
    findall(( map(M:some(N), P, _), near(P, 0.4*0.6**(N-1)), prob_is(M, some(N), 1 - 0.6**N) ),
            between(1, 120, N),
            Goals),
    concurrent(8, Goals, []).

test(the_users_tables_and_facts) :-
    load_text([ ":- use_module(library(pita)).", ":- pita.", ":- dynamic level/1.", ":- table cached/1.",
                "cached(P) :- prob(high, P).", ":- begin_lpad.", "high:P :- db(level(P)).", ":- end_lpad."
              ], M, ""),
    users_table(_),
    assertz(M:level(0.2)),
    M:cached(0.2),
    retract(M:level(0.2)),
    assertz(M:level(0.7)),
    prob_is(M, high, 0.7),
    M:cached(0.2),
    once(current_table(test_living:users_table(_), _)).

test(an_unloaded_file_is_gone) :-
    findall(Fact, ( between(1, 2500, I), format(string(Fact), "run(~d):0.25.", [I]) ), Run),
    program([":- set_pita(depth, 7).", "a:0.3.", "run(0):0.5."], M),
    with_folder(Folder,
                ( directory_file_path(Folder, 'more.pl', File),
                  append([":- pita.", ":- begin_lpad."|Run], [":- set_pita(depth, 9).", "a:0.4."], Lines),
                  write_file(File, Lines, []),
                  forall(between(1, 2, _),
                         ( consult(M:File),
                           consult(M:File),
                           setting_pita(M:depth, 9),
                           forall(between(1, 6, _), prob_is(M, (a, run(2400)), 0.58*0.25)),
                           unload_file(File),
                           setting_pita(M:depth, 7),
                           prob_is(M, (a, run(2400)), 0),
                           prob_is(M, a, 0.3)
                         ))
                )).

test(an_unloaded_network_is_gone) :-
    root_path('examples/chest.bif', File),
    program(["value(other, yes):0.3."], M),
    load_file(M:File),
    prob_is(M, value('Cancer', yes), value('Smoker', yes), 0.1),
    atomic_list_concat([File, #, M], Source),
    unload_file(Source),
    findall(Name, prob(M:value(Name, _), _), [other]).

test(only_our_errors_skip_prologs_pause) :-
    nb_setval(pauses, []),
    Hear = ( user:thread_message_hook(_, error, _) :-
                 ( user:message_property(error, wait(Pause)) -> true ; Pause = default ),
                 nb_getval(pauses, Earlier),
                 nb_setval(pauses, [Pause|Earlier])
           ),
    setup_call_cleanup(asserta(Hear, Hook),
                       ( print_message(error, error(mapita_error(sum_above_one(2.0)), _)),
                         print_message(error, error(type_error(integer, a), _))
                       ),
                       erase(Hook)),
    nb_getval(pauses, [default, 0]).

test(queries_leave_nothing_behind) :-
    program([ "map_query e(X, Y):0.5 :- n(X), n(Y).", "n(1). n(2).", "p(1).", "p(Y) :- p(X), e(X, Y).",
              "r(X) :- r(X) ; n(X).", "bad(I) :- p(2), r(_), _ is I+foo."
            ], M),
    Round = forall(between(1, 1000, I), ( map(M:(p(2), I > 0), _, _), catch(prob(M:bad(I), _), _, true) )),
    call(Round),
    held(held(Atoms0, Tables0, Modules0)),
    call(Round),
    held(held(Atoms, Tables, Modules)),
    assertion(Atoms - Atoms0 < 100),
    assertion(Tables - Tables0 < 1000),
    Modules == Modules0.

test(interrupts, forall(member(Goal, [ prob(hard, _), prob(endless(0), _), prob(spin, _),
                                       map(hard, _, _, [method(reorder)]), viterbi(hard, _, _)
                                     ]))) :-
    hard_program(M),
    catch(call_with_time_limit(0.4, M:Goal), Stopped, true),
    once(( Stopped = time_limit_exceeded ; Stopped = time_limit_exceeded(_) )),
    prob_is(M, small, 0.5).

test(memory_limit, forall(member(Goal-Stage, [ hard-"compiling", endless(0)-"deriving", wide-"deriving",
                                               grow(a)-"deriving", count(0)-"deriving", nest(0)-"deriving",
                                               nat(_)-"deriving"
                                             ]))) :-
    hard_program(M),
    current_prolog_flag(stack_limit, Stacks),
    with_flag(mapita_memory_limit, 20 000 000, raises(prob(M:Goal, _), ["Out of memory", Stage, "mapita_memory_limit"])),
    current_prolog_flag(stack_limit, Stacks),
    prob_is(M, small, 0.5).

test(anytime, forall(member(Limit, [time_limit(3), memory_limit(20 000 000)]))) :-
    hard_program(M),
    map(M:goal, P, Assignment, [Limit, status(Status), log_prob(Log), log_upper_bound(Bound)]),
    Status == bounded,
    chosen(Assignment, [easy]),
    near(P, 0.01),
    near(Log, log(0.01)),
    % Leaving `easy` false is worth less than 0.99, and more than one of the conjunctions.
    assertion(( Bound >= log(0.99*0.009), Bound =< 0 )).

test(the_states_found_are_kept_if_wanted) :-
    hard_program(M),
    kbest_map(M:goal, 2, [P-_|_], [time_limit(3), keep_found(true), status(bounded)]),
    near(P, 0.01).

test(no_answer_in_time, forall(member(Goal-Stage, [hard-"compiling", spin-"deriving"]))) :-
    hard_program(M),
    raises(map(M:Goal, _, _, [time_limit(0.5)]), ["time limit", Stage]).

test(progress) :-
    hard_program(M),
    with_flag(mapita_progress, true,
              with_flag(verbose, normal, messages_of(map(M:goal, _, _, [time_limit(3.5)]), Messages))),
    says(Messages, ["compiling", "best so far 0.01", "at most"]).

test(deep_derivations) :-
    program([ "map_query f(_):0.99999.", "all(0).", "all(N) :- N > 0, f(N), M is N-1, all(M).",
              "up(0):0.5.", "up(N) :- N > 0, M is N-1, ( up(M), f(N) ; \\+ up(M), \\+ f(N) )."
            ], M),
    thread_create(( prob_is(M, \+ all(100000), 1 - 0.99999**100000),
                    prob_is(M, up(20000), 0.5)
                  ), Thread, [c_stack(1 000 000)]),
    thread_join(Thread, Status),
    Status == true.

test(a_retired_technique_can_still_be_switched_off) :-
    program(["a:0.3."], M),
    current_prolog_flag(mapita_disabled, Before),
    setup_call_cleanup(set_prolog_flag(mapita_disabled, [query_first]),
                       prob_is(M, a, 0.3),
                       set_prolog_flag(mapita_disabled, Before)).

test(statistics_and_log) :-
    program(["map_query a:0.3.", "b:0.5 :- a."], M),
    setup_call_cleanup(( open_null_stream(Null), messages_of(debug(mapita > Null), _) ),
                       ( map(M:b, _, _, [statistics(Statistics)]), character_count(Null, Count) ),
                       ( nodebug(mapita), close(Null) )),
    Count > 0,
    _{query_variables:1, variables:2, derive_time:Derive, search_time:Search} :< Statistics,
    maplist(float, [Derive, Search]).

test(ties_do_not_depend_on_history) :-
    findall(Heads,
            ( member(Names, ["[u1, u2, u3, u4]", "[u4, u2, u3, u1]"]),
              format(string(Clause), "map_query on(X):0.4 :- member(X, ~w).", [Names]),
              program([Clause, "ev :- on(_)."], M),
              map(M:ev, _, Assignment),
              findall(Head, member(rule(_, Head, _, _), Assignment), Heads)
            ),
            [Same, Same]).

:- end_tests(living).
