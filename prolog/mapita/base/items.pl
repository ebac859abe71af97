:- module(mapita_items,
          [ item/3,                     % +Module, ?Item, ?Where
            store_items/1,              % +Items
            loading_owner/1,            % -Owner
            load_as/3,                  % +File, +Name, :Goal
            program_version/2,          % +Module, -Version
            note_edit/0,
            item_head/2                 % +Item, -Head
          ]).
:- set_module(base(system)).
:- use_module(loading, [has_definition/2, loading_source/1]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [member/2]).

/** <module> Where a program is kept

Its items are static facts in the user's module that belong to the file being
loaded. So reloading, unloading, include/1, saved states and temporary modules
work as they do for any clause.
*/

:- meta_predicate load_as(+, +, 0).
:- thread_local loaded_as/2.

%!  item(+Module:atom, ?Item:callable, ?Where:compound) is nondet.
%
%   Item is as in syntax.pl and directives.pl, or `section`, or
%   broken(Head, Error) for a clause that was refused, or refused(Cause) if no
%   query may be answered, or changes_settings(Owner); see settings.pl.

item(Module, Item, Where) :-
    has_items(Module),
    Module:'$mapita_item'(Item, Where).

% A sandboxed client could otherwise have its own code run here, or assert a program into any module.
has_items(Module) :-
    Head = '$mapita_item'(_, _),
    has_definition(Module, Head),
    '$get_predicate_attribute'(Module:Head, number_of_rules, 0),
    \+ '$get_predicate_attribute'(Module:Head, dynamic, 1).

%!  store_items(+Items:list(pair)) is det.
%
%   Items holds Item-Where. They pass no expansion, which would cost more than reading them.

store_items(Items) :-
    (   ( memberchk(section-_, Items) ; Items = [changes_settings(_)-_] )
    ->  Clauses = [(:- multifile('$mapita_item'/2))|Facts]
    ;   Clauses = Facts
    ),
    facts(Items, Bare),
    (   source_location(_, Line),
        Line > 0
    ->  Facts = Bare
    ;   % unload_file/1 leaves clauses that have no line, such as those stored before the first term.
        maplist(with_line, Bare, Facts)
    ),
    loading_owner(Owner),
    '$compile_aux_clauses'(Clauses, Owner).

with_line(Fact, '$source_location'(File, Line):Fact) :-
    arg(2, Fact, File:Line).

%!  loading_owner(-Owner:atom) is semidet.
%
%   The source that the clauses being loaded belong to.

loading_owner(Owner) :-
    loading_source(File),
    (   loaded_as(File, Name)
    ->  Owner = Name
    ;   Owner = File
    ).

facts([], []).
facts([negating(Heads, Item)-Where|Items], ['$mapita_item'(negated_heads(Heads), Where)|Facts]) :-
    !,
    facts([Item-Where|Items], Facts).
facts([Item-Where|Items], ['$mapita_item'(Item, Where)|Facts]) :-
    facts(Items, Facts).

%!  load_as(+File:atom, +Name:atom, :Goal) is det.
%
%   Goal loads File under another Name, which then owns its items.

load_as(File, Name, Goal) :-
    setup_call_cleanup(asserta(loaded_as(File, Name), Reference), Goal, erase(Reference)).

%!  program_version(+Module:atom, -Version) is det.
%
%   Version changes whenever the program of Module may have. Unloading a file changes the
%   number of items, but not their generation.

program_version(Module, Generation-Count-Edits) :-
    Head = Module:'$mapita_item'(_, _),
    '$get_predicate_attribute'(Head, last_modified_generation, Generation),
    '$get_predicate_attribute'(Head, number_of_clauses, Count),
    flag(mapita_edits, Edits, Edits).

%!  note_edit is det.
%
%   A file that is being reloaded changes what its own directives see, though not the generation.

note_edit :-
    flag(mapita_edits, Count, Count+1).

%!  item_head(+Item:callable, -Head:callable) is nondet.

item_head(rule(Head, _), Head).
item_head(network(_, _, _), value(_, _)).
item_head(facts(Heads, _, _), Head) :-
    member(Head, Heads).
item_head(choice(_, Heads, _, _), Head) :-
    arg(1, Heads, Atoms),
    (   is_list(Atoms)
    ->  member(Head, Atoms)
    ;   Head = Atoms
    ).
