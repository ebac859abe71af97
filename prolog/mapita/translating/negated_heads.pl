:- module(mapita_negated_heads,
          [ with_negated_heads/3        % +Negated, +Items0, -Items
          ]).
:- set_module(base(system)).
:- use_module('../reading/syntax', [marked_atom/3]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [append/3, member/2]).

/** <module> Negated heads

If a predicate has a negated head, its positive and its negated heads are renamed apart.
An atom then holds if some clause derives it as a positive head, and none as a negated head.
*/

%!  with_negated_heads(+Negated:list(callable), +Items0:list(pair), -Items:list(pair)) is det.

with_negated_heads(Negated, Items0, Items) :-
    findall(Name/Arity, ( member(Atom, Negated), functor(Atom, Name, Arity) ), Repeated),
    sort(Repeated, Indicators),
    maplist(renamed_item(Indicators), Items0, Renamed),
    findall(Rule-query,
            ( member(Name/Arity, Indicators),
              functor(Head, Name, Arity),
              marked_atom('$positive ', Head, Positive),
              marked_atom('$negated ', Head, Negative),
              member(Rule, [rule(Head, (Positive, \+ Negative)), rule(Positive, fail)])
            ),
            Rules),
    append(Renamed, Rules, Items).

renamed_item(Indicators, Item0-Where, Item-Where) :-
    (   Item0 = rule(Head0, Body)
    ->  renamed_head(Indicators, Head0, Head),
        Item = rule(Head, Body)
    ;   Item0 = choice(Kind, Heads0, Body, Grounding)
    ->  Heads0 =.. [Form, Atoms0|Rest],
        (   is_list(Atoms0)
        ->  maplist(renamed_head(Indicators), Atoms0, Atoms)
        ;   renamed_head(Indicators, Atoms0, Atoms)
        ),
        Heads =.. [Form, Atoms|Rest],
        Item = choice(Kind, Heads, Body, Grounding)
    ;   Item0 = stored(Source, Atoms0)
    ->  maplist(renamed_head(Indicators), Atoms0, Atoms),
        Item = stored(Source, Atoms)
    ;   Item = Item0
    ).

renamed_head(Indicators, Atom, Positive) :-
    functor(Atom, Name, Arity),
    (   memberchk(Name/Arity, Indicators)
    ->  marked_atom('$positive ', Atom, Positive)
    ;   Positive = Atom
    ).
