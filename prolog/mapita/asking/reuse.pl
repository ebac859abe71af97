:- module(mapita_reuse,
          [ reused_marginals/5,         % +Context, +Queries, +Observed, +Options, -Results
            note_question/4             % +Context, +Queries, +Observed, +Options
          ]).
:- set_module(base(system)).
:- use_module('../base/gate', [is_guarded/0]).
:- use_module('../base/limits', [query_limits/2, native_controls/2]).
:- use_module('../base/native', [native_ask/4, native_prepare/4]).
:- use_module('../base/settings', [setting/3]).
:- use_module('../base/wording', [conjuncts/2]).
:- use_module('../deriving/grounding',
              [with_grounding/5, ground_goal/3, ground_instances/3, solve_natively/2, has_switches/1]).
:- use_module('../reading/goals', [has_cut/1]).
:- use_module('../translating/program', [program_module/2, compiled_version/2]).
:- use_module('../translating/purity', [while_pure/1]).
:- use_module(library(apply), [exclude/3, foldl/5, maplist/3, maplist/4]).
:- use_module(library(lists), [append/2, member/2]).
:- use_module(library(pairs), [pairs_keys_values/3]).

/** <module> Answering a run of questions from one derivation and one plan

Each thread notes the goals that a program has been asked about, in questions that were
answered. Once questions keep coming back to them, all are derived together, and from then
on evidence on them is only applied. The wait doubles each time, so that little is
lost where the goals keep changing.

Nothing is kept from a derivation that calls Prolog which could answer otherwise next time.
*/

%!  memory(?Module:atom, ?Version, ?Noted:blob, ?Wait:pair, ?Ready) is nondet.
%
%   Noted is a trie of query(Goal) and observable(Goal). Wait is Left-Whole, in
%   questions. Ready is `none`, `never`, or ready(Places, Prepared).

:- thread_local memory/5.
:- volatile memory/5.

first_wait(3).
most_goals(5000).
most_programs(8).

%!  reused_marginals(+Context:atom, +Queries:list, +Observed, +Options:list, -Results:list(list(pair))) is semidet.
%
%   Per query, Instance-Wide for each instance. Fails for impossible evidence too.

reused_marginals(Context, Queries, Observed, Options, Results) :-
    \+ \+ memory(_, _, _, _, ready(_, _)),
    is_eligible(Context, Queries, Observed, Options, Module, Literals),
    version(Module, Version),
    memory(Module, Version, _, _, ready(Known, Prepared)),
    !,
    maplist(literal_number(Known), Literals, Case),
    maplist(known_instances(Known), Queries, Lists),
    maplist(pairs_keys_values, Lists, Instances, Groups),
    append(Groups, Places),
    query_limits(Options, Limits),
    native_controls(Limits, Controls),
    catch(native_ask(Prepared, Controls, Case-Places, Shares), error(mapita_error(undefined_atoms(_)), _), fail),
    Shares \== impossible,
    foldl(with_shares, Instances, Results, Shares, []).

with_shares([], [], Shares, Shares).
with_shares([Instance|Instances], [Instance-Share|Results], [Share|Shares], Rest) :-
    with_shares(Instances, Results, Shares, Rest).

known_instances(Known, Query, Instances) :-
    trie_lookup(Known, query(Query), Instances).

literal_number(Known, Goal-Sign, Number) :-
    trie_lookup(Known, observable(Goal), Place),
    Number is 2*Place + Sign.

is_eligible(Context, Queries, Observed, Options, Module, Literals) :-
    \+ memberchk(statistics(_), Options),
    \+ is_guarded,
    ground(Observed),
    term_attvars(Queries, []),
    acyclic_term(Queries),
    program_module(Context, Module),
    \+ module_property(Module, class(temporary)),
    conjuncts(Observed, All),
    exclude(==(true), All, Goals),
    \+ ( member(Goal, Goals), ( has_cut(Goal) ; \+ callable(Goal) ) ),
    maplist(signed, Goals, Literals).

signed(Goal, Literal) :-
    ( Goal = (\+ Atom) -> Literal = Atom-1 ; Literal = Goal-0 ).

version(Module, Compiled-Depth-Flags) :-
    compiled_version(Module, Compiled),
    setting(Module, depth, Depth),
    maplist(current_prolog_flag, [prefer_rationals, iso, occurs_check, float_rounding, mapita_disabled], Flags).

%!  note_question(+Context:atom, +Queries:list, +Observed, +Options:list) is det.
%
%   This question has been answered, with possible evidence.

note_question(Context, Queries, Observed, Options) :-
    (   \+ memberchk(time_limit(_), Options),
        is_eligible(Context, Queries, Observed, Options, Module, Literals),
        findall(Key, ( member(Goal, Queries), Key = query(Goal) ; member(Goal-_, Literals), Key = observable(Goal) ), Keys),
        length(Keys, Count),
        most_goals(Most),
        Count =< Most
    ->  version(Module, Version),
        note_keys(Module, Version, Keys, Options)
    ;   true
    ).

note_keys(Module, Version, Keys, Options) :-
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
        ( prepared(Module, Noted, Keys, Longer, Options, New) -> true ; New = never ),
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

prepared(Module, Noted, Sample, Wait, Options, ready(Known, Prepared)) :-
    findall(Key, trie_gen(Noted, Key, _), Unsorted),
    msort(Unsorted, Keys),
    trie_new(Known),
    Runs is 16*Wait,
    catch(while_pure(with_grounding(Module, task(none, []), [variables(none)|Options],
                                    derive_keys(Keys, Known, Atoms),
                                    prepare(Atoms, Known, Runs-Sample, Prepared))),
          error(_, _),
          fail).

derive_keys(Keys, Known, atoms(Always, Observables, Asked), G) :-
    \+ has_switches(G),
    ground_goal(G, true, Always),
    findall(Goal, member(observable(Goal), Keys), Goals),
    foldl(derive_observable(G, Known), Goals, Observables, 0, _),
    findall(Query, member(query(Query), Keys), Queries),
    foldl(derive_query(G, Known), Queries, Lists, 0, _),
    append(Lists, Asked).

derive_observable(G, Known, Goal, Atom, Place, Next) :-
    ground_goal(G, Goal, Atom),
    trie_insert(Known, observable(Goal), Place),
    Next is Place + 1.

derive_query(G, Known, Query, Atoms, First, Next) :-
    ground_instances(G, Query, Found),
    pairs_keys_values(Found, Instances, Atoms),
    foldl(placed, Instances, Placed, First, Next),
    trie_insert(Known, query(Query), Placed).

placed(Instance, Instance-Place, Place, Next) :-
    Next is Place + 1.

prepare(atoms(Always, Observables, Asked), Known, Runs-Sample, Prepared, G) :-
    findall(Number, ( member(observable(Goal), Sample), literal_number(Known, Goal-0, Number) ), Case),
    solve_natively(G, native_prepare(question(marginals, Always, Always, Observables, Asked, false, none, Runs-Case), Prepared-_)).
