:- module(mapita_tabling,
          [ note_goal/2,                % +Q, +Goal
            sample/3,                   % ?Trie, ?Slot, ?Goal
            keep_sample/3,              % +Trie, +Slot, +Goal
            forget_samples/1,           % +Trie
            serial_number/3,            % +Q, +Term, -Number
            detached/3,                 % +Term, -Copy, -Constraints
            detach/2,                   % ?Term, -Constraints
            attach/1,                   % +Constraints
            destroy_tables/1            % :Goal
          ]).
:- set_module(base(system)).
:- use_module(guard, [guarded_call/1]).
:- use_module(native, [native_charge/3]).
:- use_module(library(apply), [maplist/2]).
:- use_module(library(lists), [list_to_set/2, member/2]).

/** <module> What goes into our tables, and freeing them and no others

Q is the grounding of one query, as in derive.pl. A table holds no attributed
variable, so pending constraints travel beside a term, as a list of goals.
*/

:- meta_predicate destroy_tables(:).

%!  note_goal(+Q:compound, +Goal:callable) is det.
%
%   Counts a new Goal towards the memory limit, and keeps samples for growth.pl.
%   Tables share the beginnings of their keys, so without the count
%   p(X) :- p(s(X)) would slow down and never fill up.

note_goal(q(Recorder, Trie, _, _, _), Goal) :-
    '$term_size'(Goal, _, Cells),
    native_charge(Recorder, Cells, Slot),
    (   var(Slot)
    ->  true
    ;   keep_sample(Trie, Slot, Goal)
    ).

%!  sample(?Trie:blob, ?Slot:nonneg, ?Goal:callable) is nondet.
%!  keep_sample(+Trie:blob, +Slot:nonneg, +Goal:callable) is det.
%!  forget_samples(+Trie:blob) is det.
%
%   They are not in the Trie itself, as trie_update/3 miscounts references to atoms in version 9.0.

:- thread_local sample/3.

keep_sample(Trie, Slot, Goal) :-
    retractall(sample(Trie, Slot, _)),
    assertz(sample(Trie, Slot, Goal)).

forget_samples(Trie) :-
    retractall(sample(Trie, _, _)).

%!  serial_number(+Q:compound, +Term, -Number:nonneg) is det.
%
%   Variants get the same Number, and new terms get ever larger ones.

serial_number(q(_, Trie, _, _, _), Term, Number) :-
    copy_term_nat(serial(Term), Key),
    (   trie_lookup(Trie, Key, Known)
    ->  Number = Known
    ;   trie_property(Trie, value_count(Count)),
        Number is Count + 1,
        trie_insert(Trie, Key, Number)
    ).

%!  detached(+Term, -Copy, -Constraints:list) is det.

detached(Term, Copy, Constraints) :-
    copy_term(Term, Copy, Goals),
    list_to_set(Goals, Constraints).

%!  detach(?Term, -Constraints:list) is det.
%
%   Takes the constraints off the variables of Term itself.

detach(Term, Constraints) :-
    term_attvars(Term, Variables),
    (   Variables == []
    ->  Constraints = []
    ;   detached(Term, Copy, Constraints),
        maplist(del_attrs, Variables),
        Term = Copy
    ).

%!  attach(+Constraints:list) is nondet.

attach([]).
attach([Constraint|Constraints]) :-
    guarded_call(user:Constraint),
    attach(Constraints).

%!  destroy_tables(:Goal) is det.
%
%   Frees this thread's tables that unify with Goal. abolish_table_subgoals/1
%   destroys them while it walks the index of tables, which then keeps their
%   keys for ever: a few kilobytes per query. So we list them first.

destroy_tables(Goal) :-
    findall(Table, ( '$tbl_local_variant_table'(Index), trie_gen(Index, Goal, Table) ), Tables),
    forall(member(Table, Tables), '$tbl_destroy_table'(Table)).
