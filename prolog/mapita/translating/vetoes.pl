:- module(mapita_vetoes,
          [ with_vetoes/3               % +Vetoed, +Items0, -Items
          ]).
:- set_module(base(system)).
:- use_module('../reading/syntax', [marked_atom/3]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [append/3, member/2]).

/** <module> Negated heads

An atom of a predicate that has one holds if some clause proposes it and none vetoes it.
*/

%!  with_vetoes(+Vetoed:list(callable), +Items0:list(pair), -Items:list(pair)) is det.

with_vetoes(Vetoed, Items0, Items) :-
    findall(Name/Arity, ( member(Atom, Vetoed), functor(Atom, Name, Arity) ), Repeated),
    sort(Repeated, Indicators),
    maplist(proposing(Indicators), Items0, Proposing),
    findall(Rule-query,
            ( member(Name/Arity, Indicators),
              functor(Head, Name, Arity),
              marked_atom('$proposes ', Head, Proposed),
              marked_atom('$vetoes ', Head, Veto),
              member(Rule, [rule(Head, (Proposed, \+ Veto)), rule(Proposed, fail)])
            ),
            Rules),
    append(Proposing, Rules, Items).

proposing(Indicators, Item0-Where, Item-Where) :-
    (   Item0 = rule(Head0, Body)
    ->  proposed(Indicators, Head0, Head),
        Item = rule(Head, Body)
    ;   Item0 = choice(Kind, Heads0, Body, Grounding)
    ->  Heads0 =.. [Form, Atoms0|Rest],
        (   is_list(Atoms0)
        ->  maplist(proposed(Indicators), Atoms0, Atoms)
        ;   proposed(Indicators, Atoms0, Atoms)
        ),
        Heads =.. [Form, Atoms|Rest],
        Item = choice(Kind, Heads, Body, Grounding)
    ;   Item0 = stored(Source, Atoms0)
    ->  maplist(proposed(Indicators), Atoms0, Atoms),
        Item = stored(Source, Atoms)
    ;   Item = Item0
    ).

proposed(Indicators, Atom, Proposed) :-
    functor(Atom, Name, Arity),
    (   memberchk(Name/Arity, Indicators)
    ->  marked_atom('$proposes ', Atom, Proposed)
    ;   Proposed = Atom
    ).
