:- module(mapita_reuse,
          [ repeated_request/4,         % +Context, +Request, +Limits, -Prepared
            reused_request/5,           % +Request, +Question, -Handle, -Schema, -Job
            note_question/2,            % +Question, +Options
            derivation_version/2        % +Module, -Version
          ]).
:- set_module(base(system)).
:- use_module('../base/guard', [is_guarded/0]).
:- use_module('../base/items', [item/3]).
:- use_module('../base/native', [native_request/1]).
:- use_module('../base/settings', [setting/3]).
:- use_module('../base/wording', [conjuncts/2]).
:- use_module('../reading/goals', [has_cut/1]).
:- use_module('../translating/program', [compiled_version/2, program_module/2]).
:- use_module('../translating/purity', [while_pure/1, flag_values/1]).
:- use_module(evidence, [goal_literal/2]).
:- use_module(names, [names_module/2]).
:- use_module(observables, [new_observables/1, closed_observables/2, literal_number/3, item_entry/3]).
:- use_module(parts, [prepare_parts/5]).
:- use_module(library(apply), [exclude/3, foldl/4, foldl/5, maplist/3]).
:- use_module(library(lists), [append/3, member/2, same_length/2]).

/** <module> Answering a run of questions from one derivation and one plan

Each thread notes the goals that a program has been asked about, in questions that were
answered. Once questions keep coming back to them, all are derived together, and from then
on evidence on them is only applied. The wait doubles each time, so that little is
lost where the goals keep changing.

Nothing is kept from a derivation that calls Prolog which could answer otherwise next time.
*/

%!  memory(?Module:atom, ?Version, ?Noted:blob, ?Wait:pair, ?Ready) is nondet.
%
%   Noted is a trie of query(Kind, Goal) and observable(Observable). Wait is Left-Whole, in
%   questions. Ready is `none`, `never`, or ready(Handle, Queries, Observables), where the trie
%   Queries gives Instances-Places. It also has what the user's own spellings resolved to.

:- thread_local memory/5.
:- volatile memory/5.

first_wait(3).
most_goals(5000).
most_programs(8).

%!  repeated_request(+Context:atom, +Request:compound, +Limits:compound, -Prepared:compound) is semidet.
%
%   The queries and each goal of the evidence have been spelled just so before, and need no resolving.

repeated_request(Context, Request, Limits, prepared(Handle, Schema, one(Entries, Places, none), Limits, Evidence)) :-
    \+ \+ memory(_, _, _, _, ready(_, _, _)),
    spelled_request(Request, Targets, Evidence, Goals),
    program_module(Context, Module),
    derivation_version(Module, Version),
    memory(Module, Version, _, _, ready(Handle, Queries, _)),
    !,
    trie_lookup(Queries, targets(Targets), known(Targets, Schema, Places)),
    maplist(spelled_entry(Queries), Goals, Entries).

spelled_request(request(prob, Targets, [goal(Evidence)], one, Options), Targets, Evidence, Goals) :-
    Options = [bounds(false)],
    \+ is_guarded,
    is_list(Targets),
    acyclic_term(Targets-Evidence),
    term_attvars(Targets, []),
    ground(Evidence),
    conjuncts(Evidence, All),
    exclude(==(true), All, Goals).

spelled_entry(Queries, Goal, Entry) :-
    trie_lookup(Queries, evidence(Goal), Entry).

%!  reused_request(+Request:compound, +Question:compound, -Handle:blob, -Schema:compound, -Job:compound) is semidet.

reused_request(Request, Question, Handle, Schema, one(Entries, Places, none)) :-
    \+ \+ memory(_, _, _, _, ready(_, _, _)),
    arg(5, Request, Options),
    is_eligible(Question, Options, Module, Targets, Items),
    derivation_version(Module, Version),
    memory(Module, Version, _, _, ready(Handle, Queries, Observables)),
    !,
    foldl(known_target(Queries), Targets, Answered, Places, []),
    Schema = schema(marginals, Answered, [], notes([], [], 0.0)),
    catch(maplist(item_entry(Observables), Items, Entries), error(mapita_error(not_prepared(_)), _), fail),
    (   spelled_request(Request, Written, _, Goals),
        arg(4, Question, evidence(_, _, [], _)),
        same_length(Goals, Entries),
        trie_property(Queries, value_count(Count)),
        most_goals(Most),
        Count < 4*Most
    ->  add_spelling(Queries, targets, Written, known(Written, Schema, Places)),
        maplist(add_spelling(Queries, evidence), Goals, Entries)
    ;   true
    ).

add_spelling(Queries, Kind, Written, Meaning) :-
    Key =.. [Kind, Written],
    ( trie_lookup(Queries, Key, _) -> true ; trie_insert(Queries, Key, Meaning) ).

known_target(Queries, Target, Target-Instances, Places, Tail) :-
    Target = target(Kind, Goal, _),
    trie_lookup(Queries, query(Kind, Goal), Instances-Found),
    append(Found, Tail, Places).

is_eligible(question(Names, marginals, Targets, evidence(Observed, [], Findings, _), _, _), Options, Module, Targets, Items) :-
    Targets \== [],
    \+ ( member(Option, Options), needs_fresh_derivation(Option) ),
    \+ is_guarded,
    ground(Observed),
    term_attvars(Targets, []),
    acyclic_term(Targets),
    names_module(Names, Module),
    \+ module_property(Module, class(temporary)),
    conjuncts(Observed, All),
    exclude(==(true), All, Goals),
    foldl(observation, Goals, Items, Findings).

% What is kept has no statistics, and gives no bounds.
needs_fresh_derivation(statistics(_)).
needs_fresh_derivation(bounds(true)).
needs_fresh_derivation(estimate(_)).
needs_fresh_derivation(fresh(true)).
needs_fresh_derivation(time_limit(_)).
needs_fresh_derivation(memory_limit(_)).

observation(Goal, [observed(Literal)|Items], Items) :-
    callable(Goal),
    \+ has_cut(Goal),
    goal_literal(Goal, Literal).

%!  derivation_version(+Module:atom, -Version) is det.
%
%   While Version stays the same, so does whatever a pure derivation finds in Module.

derivation_version(Module, Compiled-Depth-Disabled-Flags) :-
    compiled_version(Module, Compiled),
    setting(Module, depth, Depth),
    current_prolog_flag(mapita_disabled, Disabled),
    flag_values(Flags).

%!  note_question(+Question:compound, +Options:list) is det.
%
%   This question has been answered, with possible evidence.

note_question(Question, Options) :-
    (   is_eligible(Question, Options, Module, Targets, Items),
        findall(Key, question_key(Targets, Items, Key), Keys),
        length(Keys, Count),
        most_goals(Most),
        Count =< Most
    ->  derivation_version(Module, Version),
        arg(1, Question, Names),
        note_keys(Module, Version, Keys, sample(Names, Items, Options))
    ;   true
    ).

question_key(Targets, _, query(Kind, Goal)) :-
    member(target(Kind, Goal, _), Targets).
question_key(_, Items, observable(Observable)) :-
    member(Item, Items),
    arg(1, Item, Observable-_).

note_keys(Module, Version, Keys, Sample) :-
    most_goals(Most),
    (   retract(memory(Module, Old, Noted, Left-Whole, Ready)),
        Old == Version,
        trie_property(Noted, value_count(Count)),
        Count =< Most
    ->  true
    ;   trie_new(Noted),
        first_wait(Left),
        Whole-Ready = Left-none,
        forget_oldest
    ),
    (   Ready == never
    ->  Next = memory(Module, Version, Noted, Left-Whole, Ready)
    ;   findall(Key, ( member(Key, Keys), trie_insert(Noted, Key, 0) ), [_|_])
    ->  Next = memory(Module, Version, Noted, Left-Whole, Ready)
    ;   Left > 1
    ->  Less is Left - 1,
        Next = memory(Module, Version, Noted, Less-Whole, Ready)
    ;   Longer is 2*Whole,
        ( prepared(Module, Noted, Sample, Longer, New) -> true ; New = never ),
        Next = memory(Module, Version, Noted, Longer-Longer, New)
    ),
    assertz(Next).

forget_oldest :-
    most_programs(Most),
    (   predicate_property(memory(_, _, _, _, _), number_of_clauses(Count)),
        Count >= Most
    ->  once(retract(memory(_, _, _, _, _)))
    ;   true
    ).

% A literal by itself would draw its switches apart from the other literals, and might be undefined where their conjunction is not.
prepared(Module, Noted, sample(Names, Items, Options), Wait, ready(Handle, Queries, Observables)) :-
    \+ item(Module, rule(values(_, _), _), _),
    findall(Key, trie_gen(Noted, Key, _), Unsorted),
    msort(Unsorted, Keys),
    findall(target(Kind, Goal, none), member(query(Kind, Goal), Keys), Targets),
    new_observables(Open),
    forall(member(observable(Observable), Keys), literal_number(Open, Observable-0, _)),
    maplist(item_entry(Open), Items, Entries),
    Runs is 16*Wait,
    native_request(Handle),
    Question = question(Names, marginals, Targets, evidence(true, [], [], true), none, Open),
    catch(while_pure(prepare_parts(Handle, Question, [[]-(Runs-Entries)], Options, Schema)), error(_, _), fail),
    Schema = schema(_, Derived, _, notes([], [], _)),
    trie_new(Queries),
    foldl(add_query(Queries), Derived, 0, _),
    closed_observables(Open, Observables).

add_query(Queries, target(Kind, Goal, _)-Instances, First, Next) :-
    length(Instances, Count),
    Next is First + Count,
    findall(Place, ( between(First, Next, Place), Place < Next ), Places),
    trie_insert(Queries, query(Kind, Goal), Instances-Places).
