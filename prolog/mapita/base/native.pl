:- module(mapita_native,
          [ native_open/1, native_finish/2, native_release/1, native_charge/3,
            native_atom/4, native_answer/4, native_variable/5,
            native_call/4, native_step/4, native_fact/6, native_start/3, native_leave/2,
            native_pass/5, native_pass_negation/4,
            native_rule/4, native_choose/4, native_chosen_rule/6,
            native_listed_cases/2, native_census/4, native_table_cases/4, native_intervention_sets/3,
            native_request/1, native_add_part/4, native_complete_request/4, native_free_request/1,
            native_answer_case/4, native_answer_cases/4, native_evidence_weight/4, native_renderer/4,
            native_connect/3, native_receive/2, native_send/2, native_hold/2, native_column_table/4,
            native_keep_zeros/1, native_sensitivity/4, native_influence/4, native_information/4,
            native_layer/4, native_run_layer/4, native_free_layer/1,
            native_json/2, native_diagram/4, native_samples/4,
            native_components/2, native_encoding/3, native_dialect/2, native_room/1,
            native_csv_rows/3, native_file_start/2,
            native_read/4, native_has_steps/1, native_parse/2, native_entries/3, native_join/2,
            native_network/2, native_node/4, native_named/3, native_parents/3, native_row/4,
            native_with_tables/4, native_fill_gaps/4, native_use_network/3, native_node_atoms/3,
            native_influences/2, native_is_influence_diagram/2, native_is_decision/2,
            native_has_met_decision/1, native_follow_policies/4,
            native_learner/4, native_learn/4, native_learned/2, native_network_text/4, native_table/3,
            native_replace_files/1, native_rejected_names/5,
            native_define_bdd_predicates/1
          ]).
:- set_module(base(system)).
:- use_module(errors, []).
:- use_module(loading, [call_library/1]).
:- use_module(library(shlib), [load_foreign_library/1]).
:- use_module(limits, [check_derivation/1, show_progress/3]).
:- use_module(library(lists), [member/2]).

/** <module> The foreign library

Loads it, creates the flags that it reads, and defines what it calls back.
The predicates are described where they are defined, in `src/ffi`.
*/

:- multifile user:file_search_path/2.
:- dynamic user:file_search_path/2.

% qsave_program/2 only saves a library that is known as foreign(Name).
user:file_search_path(foreign, Directory) :-
    module_property(mapita_native, file(Here)),
    file_directory_name(Here, Sources),
    current_prolog_flag(arch, Arch),
    atomic_list_concat([Sources, '/../../../lib/', Arch], Directory).

% use_foreign_library/1 would print an error, not raise it. It makes a saved state load the library again.
load_library :-
    catch(load_foreign_library(foreign(mapita)), error(Why, _), true),
    (   var(Why)
    ->  use_foreign_library(foreign(mapita))
    ;   absolute_file_name(foreign(mapita), _, [file_type(executable), access(read), file_errors(fail)])
    ->  unusable(not_loadable(Why))
    ;   current_prolog_flag(arch, Arch),
        unusable(not_built(Arch))
    ).

% Programs still load, so that this is the only message. Queries raise it again.
unusable(Cause) :-
    Error = error(mapita_error(Cause), _),
    print_message(error, Error),
    forall(member(Fact, [native_machine(1, 0x100000000), native_encoding(_, plain, false)]), assertz(Fact)),
    module_property(mapita_native, exports(Exports)),
    forall(( member(Name/Arity, Exports),
             functor(Head, Name, Arity),
             \+ current_predicate(Name/Arity)
           ),
           assertz((Head :- throw(Error)))).

:- initialization(load_library, now).

% The flags that still have these values follow the machine when a saved state is restored.
:- dynamic machine_default/2.

create_flags :-
    native_machine(Cores, Memory),
    Limit is min(Memory // 2, 4 << 30),
    Threads is min(Cores, 4),
    default_flag(mapita_memory_limit, Limit),
    default_flag(mapita_threads, Threads),
    create_prolog_flag(mapita_progress, auto, [type(atom), keep(true)]),
    create_prolog_flag(mapita_disabled, [], [type(term), keep(true)]),
    create_prolog_flag(mapita_patience, 1.0, [type(float), keep(true)]).

default_flag(Flag, Default) :-
    (   current_prolog_flag(Flag, Value),
        \+ machine_default(Flag, Value)
    ->  true
    ;   retractall(machine_default(Flag, _)),
        assertz(machine_default(Flag, Default)),
        create_prolog_flag(Flag, Default, [type(integer)])
    ).

:- initialization(create_flags, now).

:- public log_records/1, progress/3, derivation_grew/1, collect_handles/0.

log_records(Texts) :-
    forall(member(Text, Texts), call_library(prolog_debug:debug(mapita, '~w', [Text]))).

progress(Display, Stage, News) :-
    show_progress(Display, Stage, News).

derivation_grew(Bytes) :-
    check_derivation(Bytes).

collect_handles :-
    garbage_collect,
    garbage_collect_atoms.
