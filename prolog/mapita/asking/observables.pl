:- module(mapita_observables,
          [ new_observables/1,          % -Observables
            closed_observables/2,       % +Open, -Closed
            item_entry/3,               % +Observables, +Item, -Entry
            literal_number/3,           % +Observables, +Literal, -Number
            listed_observables/3,       % +Observables, -Listed, -Settings
            derive_observables/5,       % +G, +Names, +Listed, -Atoms, -Underived
            warn_of_underived/1         % +Underived
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../deriving/grounding', [ground_goal/3]).
:- use_module(names, [derived_spelling/5]).
:- use_module(library(apply), [foldl/5]).
:- use_module(library(pairs), [pairs_values/2]).

/** <module> Numbering what the cases of a request observe and set

The items of evidence.pl become the entries of src/ffi/cases.rs. Once a request is prepared, its
observables are closed.
*/

%!  new_observables(-Observables:compound) is det.
%!  closed_observables(+Open:compound, -Closed:compound) is det.

new_observables(observables(open, Goals, Settings)) :-
    trie_new(Goals),
    trie_new(Settings).

closed_observables(observables(_, Goals, Settings), observables(closed, Goals, Settings)).

%!  item_entry(+Observables:compound, +Item:compound, -Entry) is det.
%!  literal_number(+Observables:compound, +Literal:pair, -Number:nonneg) is det.

item_entry(Observables, Item, Entry) :-
    (   Item = observed(Literal)
    ->  literal_number(Observables, Literal, Entry)
    ;   Item = weighed(Literal, Weight)
    ->  literal_number(Observables, Literal, Number),
        Entry = Number-Weight
    ;   Item = set(Goal),
        Observables = observables(Mode, _, Settings),
        place(Mode, Settings, set(do(Goal)), Number),
        Entry = do(Number)
    ).

literal_number(observables(Mode, Goals, _), Observable-Sign, Number) :-
    place(Mode, Goals, Observable, Place),
    Number is 2*Place + Sign.

place(Mode, Trie, Key, Place) :-
    (   trie_lookup(Trie, Key, Known)
    ->  Place = Known
    ;   Mode == open
    ->  trie_property(Trie, value_count(Place)),
        trie_insert(Trie, Key, Place)
    ;   arg(1, Key, Goal),
        fault(not_prepared(Goal))
    ).

%!  listed_observables(+Observables:compound, -Listed:list, -Settings:compound) is det.
%
%   Both are in the order of their numbers. The arguments of Settings are the literals of do/1.

listed_observables(observables(_, Goals, SettingTrie), Listed, Settings) :-
    findall(Place-Observable, trie_gen(Goals, Observable, Place), Placed),
    findall(Number-Goal, trie_gen(SettingTrie, set(do(Goal)), Number), Numbered),
    in_order(Placed, Listed),
    in_order(Numbered, Literals),
    compound_name_arguments(Settings, settings, Literals).

in_order(Pairs, Values) :-
    keysort(Pairs, Sorted),
    pairs_values(Sorted, Values).

%!  derive_observables(+G:compound, +Names:compound, +Listed:list, -Atoms:list(nonneg), -Underived:list) is det.
%
%   Underived are the atoms that were given by name, and that nothing derives.

derive_observables(G, Names, Listed, Atoms, Underived) :-
    foldl(derive_observable(G, Names), Listed, Atoms, Underived, []).

derive_observable(G, Names, Observable, Atom, Underived, Tail) :-
    (   Observable = named(Written)
    ->  derived_spelling(Names, G, Written, Goal, Instances),
        ( Instances == [] -> Underived = [Written|Tail] ; Underived = Tail )
    ;   Observable = goal(Goal),
        Underived = Tail
    ),
    ground_goal(G, Goal, Atom).

%!  warn_of_underived(+Underived:list) is det.

warn_of_underived(Underived) :-
    forall(Underived = [_|_], print_message(warning, mapita(underived(Underived)))).
