:- module(mapita_tables,
          [ charge_for/2,               % +Recorder, +Goal
            destroy_tables/1            % :Goal
          ]).
:- set_module(base(system)).
:- use_module(native, [native_charge/2]).
:- autoload(library(lists), [member/2]).

/** <module> Accounting for our tables, and freeing them and no others
*/

:- meta_predicate destroy_tables(:).

%!  charge_for(+Recorder:blob, +Goal:callable) is det.
%
%   Counts a large Goal towards the memory limit. Tables share the beginnings of
%   their keys, so without this p(X) :- p(s(X)) would slow down and never fill up.

charge_for(Recorder, Goal) :-
    '$term_size'(Goal, _, Cells),
    (   Cells > 32
    ->  Bytes is 40*Cells,
        native_charge(Recorder, Bytes)
    ;   true
    ).

%!  destroy_tables(:Goal) is det.
%
%   Frees this thread's tables that unify with Goal. abolish_table_subgoals/1
%   destroys them while it walks the index of tables, which then keeps their
%   keys for ever: a few kilobytes per query. So we list them first.

destroy_tables(Goal) :-
    findall(Table, ( '$tbl_local_variant_table'(Index), trie_gen(Index, Goal, Table) ), Tables),
    forall(member(Table, Tables), '$tbl_destroy_table'(Table)).
