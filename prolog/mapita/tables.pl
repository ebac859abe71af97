:- module(mapita_tables,
          [ destroy_tables/1            % :Goal
          ]).
:- set_module(base(system)).
:- autoload(library(lists), [member/2]).

/** <module> Freeing our tables, and no others
*/

:- meta_predicate destroy_tables(:).

%!  destroy_tables(:Goal) is det.
%
%   Frees this thread's tables that unify with Goal. abolish_table_subgoals/1
%   destroys them while it walks the index of tables, which then keeps their
%   keys for ever: a few kilobytes per query. So we list them first.

destroy_tables(Goal) :-
    findall(Table, ( '$tbl_local_variant_table'(Index), trie_gen(Index, Goal, Table) ), Tables),
    forall(member(Table, Tables), '$tbl_destroy_table'(Table)).
