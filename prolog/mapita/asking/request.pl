:- module(mapita_request,
          [ with_request/4,             % +Context, +Request, -Prepared, :Goal
            with_handle/2               % -Handle, :Goal
          ]).
:- set_module(base(system)).
:- use_module('../base/guard', [with_guard/2]).
:- use_module('../base/items', [item/3]).
:- use_module('../base/limits', [native_controls/2]).
:- use_module('../base/native', [native_request/1, native_free_request/1, native_intervention_sets/3]).
:- use_module(cases, [with_cases/6]).
:- use_module(deepening, [handover_time/2, deepest_cut/3]).
:- use_module(names, [names_module/2, state_atom/3]).
:- use_module(observables, [new_observables/1, listed_observables/3, warn_of_underived/1]).
:- use_module(options, [request_limits/2, without_deadline/2]).
:- use_module(parts, [prepare_parts/5]).
:- use_module(posing, [read_request/4]).
:- use_module(results, [request_row/2]).
:- use_module(reuse, [repeated_request/4, reused_request/5]).
:- use_module(library(lists), [list_to_set/2, member/2]).

/** <module> The one request that Prolog, the command and Python all make

A Request is request(Task, Targets, Evidence, Cases, Options):

  - Task is `prob`, `map`, `mpe`, `viterbi`, `abduce`, `dt` or `draw`
  - Targets is a list, as in targets.pl but with goal(Written), atom(Written) and term(Written). It is `default`
    for the model's own queries, and `clauses` for the uncertain clauses that the task is about
  - Evidence is a list of parts, as in evidence.pl
  - Cases is `one`, or a table as in cases.pl
  - Options are as in options.pl, and have been checked

It is prepared as prepared(Handle, Schema, Job, Limits, Evidence), which results.pl answers. Job is
table(Cases), or one(Entries, Places, Note) with the only queries that are wanted, and a note for reuse.pl.
*/

:- meta_predicate
    with_request(+, +, -, 0),
    with_handle(-, 0).

%!  with_request(+Context:atom, +Request:compound, -Prepared:compound, :Goal) is semidet.
%
%   Calls Goal while Prepared lasts.

with_request(Context, Request, Prepared, Goal) :-
    Request = request(_, _, _, Cases, Options),
    request_limits(Options, Limits),
    with_guard(Context,
               (   repeated_request(Context, Request, Limits, Prepared)
               ->  Goal
               ;   read_request(Context, Request, Limits, Question),
                   with_question(Cases, Request, Question, Limits, Prepared, Goal)
               )).

with_question(one, Request, Question, Limits, prepared(Handle, Schema, Job, Left, Shown), Goal) :-
    !,
    arg(5, Request, Options),
    Question = question(_, _, _, evidence(_, _, _, Shown), _, Observables),
    (   reused_request(Request, Question, Handle, Schema, Job)
    ->  Left = Limits,
        call(Goal)
    ;   new_observables(Observables),
        Job = one([], none, note(Question, Options)),
        with_handle(First, ( prepare_one(First, Question, Options, Limits, Schema, Deepest),
                             (   Deepest == complete
                             ->  Handle-Left = First-Limits,
                                 Goal
                             ;   Deepest = cut(Level, Left),
                                 with_handle(Handle, ( prepare(Handle, Question, [[]-none], [limits(Left), cutoff(level(Level))|Options], Schema), Goal ))
                             )
                           ))
    ).
with_question(Given, request(_, Asked, _, _, Options), Question, Timed, prepared(Handle, Schema, table(Cases), Limits, Shown), Goal) :-
    Question = question(Names, _, _, evidence(_, _, _, Shown), _, Observables),
    without_deadline(Timed, Limits),
    new_observables(Observables),
    with_cases(Names, Given, Observables, Limits, Cases,
               ( table_question(Question, Asked, Cases, Options, Whole),
                 workloads(Cases, Observables, Limits, Workloads),
                 with_handle(Handle, ( prepare(Handle, Whole, Workloads, Options, Schema), Goal ))
               )).

% With the option column_targets(Closure), the columns of the cases say what is asked.
table_question(question(Names, Task, Read, Evidence, Idle, Observables), Asked, Cases, Options, Whole) :-
    (   memberchk(column_targets(Closure), Options)
    ->  arg(3, Cases, Columns),
        call(Closure, Names, Columns, Targets)
    ;   Targets = Read,
        ( Asked == default, \+ declares_queries(Names) -> true ; warn_of_observed_queries(Targets, Cases) )
    ),
    Whole = question(Names, Task, Targets, Evidence, Idle, Observables).

%!  with_handle(-Handle:blob, :Goal) is semidet.

with_handle(Handle, Goal) :-
    setup_call_cleanup(native_request(Handle), once(Goal), native_free_request(Handle)).

% Deepest is `complete`, or says where to cut off a derivation that does not end in time.
prepare_one(Handle, Question, Options, Limits, Schema, Deepest) :-
    (   arg(2, Question, marginals),
        \+ memberchk(bounds(false), Options),
        handover_time(Limits, Time)
    ->  Error = error(resource_error(_), mapita_stage(Stage)),
        catch(( prepare(Handle, Question, [[]-none], [limits(Limits), cutoff(time(Time))|Options], Schema), Deepest = complete ),
              Error,
              ( compound(Stage), deepest_cut(cut_row(Question, Options), Limits, Deepest) -> true ; throw(Error) ))
    ;   prepare(Handle, Question, [[]-none], [limits(Limits)|Options], Schema),
        Deepest = complete
    ).

cut_row(Question, Options, Level, Limits, Row) :-
    with_handle(Handle, ( prepare_parts(Handle, Question, [[]-none], [limits(Limits), cutoff(level(Level))|Options], Schema),
                          request_row(prepared(Handle, Schema, one([], none, none), Limits, true), Row)
                        )).

prepare(Handle, Question, Workloads, Options, Schema) :-
    prepare_parts(Handle, Question, Workloads, Options, Schema),
    Schema = schema(_, _, _, notes(_, Underived, _)),
    warn_of_underived(Underived).

workloads(cases(Handle, Count, _, _), Observables, Limits, Workloads) :-
    (   Count > 0,
        \+ listed_observables(Observables, _, settings())
    ->  native_controls(Limits, Controls),
        native_intervention_sets(Handle, Controls, Sets),
        findall(Set-(Size-Handle), member(Set-Size, Sets), Workloads)
    ;   Workloads = [[]-(Count-Handle)]
    ).

declares_queries(Names) :-
    names_module(Names, Module),
    \+ \+ item(Module, rule(query(_), _), _).

warn_of_observed_queries(Targets, cases(_, _, Columns, _)) :-
    setup_call_cleanup(trie_new(Observed),
                       ( forall(( member(Name-observe(Meaning), Columns), meaning_goal(Meaning, Goal) ),
                                ignore(trie_insert(Observed, Goal-Name, 0))),
                         findall(Name, ( member(target(_, Query, _), Targets), trie_gen(Observed, Query-Name, _) ), Repeated)
                       ),
                       trie_destroy(Observed)),
    list_to_set(Repeated, Names),
    forall(Names = [_|_], print_message(warning, mapita(observed_queries(Names)))).

meaning_goal(atom(Atom), Atom).
meaning_goal(variable(Label, _), Goal) :-
    state_atom(Label, _, Goal).
