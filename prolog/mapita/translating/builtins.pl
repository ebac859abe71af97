:- module(mapita_builtins,
          [ supplied_items/3            % +Module, +Clauses, -Items
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/items', [item/3, item_head/2]).
:- autoload(library(apply), [foldl/4, maplist/2, maplist/3]).
:- autoload(library(error), [must_be/2]).
:- autoload(library(lists), [member/2, nth1/3, nth1/4, same_length/2, sum_list/2]).

/** <module> ProbLog's built-ins, for programs that do not define them

Those that are uncertain are clauses added to the program. goals.pl sends the others here.
*/

%!  supplied_items(+Module:atom, +Clauses:list, -Items:list) is det.
%
%   Clauses are the program's own, as analysis.pl takes them.

supplied_items(Module, Clauses, Items) :-
    findall(Item,
            ( supplied(Module, Item),
              once(item_head(Item, Head)),
              functor(Head, Name, Arity),
              functor(General, Name, Arity),
              \+ memberchk(clause([General|_], _, _, _), Clauses),
              \+ current_predicate(_, Module:General)
            ),
            Items).

supplied(_, rule(select_uniform(Id, Values, Value, Rest),
                 ( mapita_builtins:equal_weights(Values, Weights), '$select'(Id, Weights, Values, Value, Rest) ))).
supplied(_, rule(select_weighted(Id, Weights, Values, Value, Rest), '$select'(Id, Weights, Values, Value, Rest))).
supplied(_, rule(select_weighted(Id, Pairs, Value, Rest),
                 ( mapita_builtins:unzip(Pairs, Weights, Values), '$select'(Id, Weights, Values, Value, Rest) ))).
supplied(_, rule('$select'(Id, Weights, Values, Value, Rest),
                 ( mapita_builtins:chances(Weights, Values, Chances),
                   '$selected'(Id, Values, Chances, Place),
                   mapita_builtins:nth1(Place, Values, Value, Rest)
                 ))).
supplied(_, choice(summed, spread('$selected'(_, _, Chances, Place), Place, discrete(Chances), 1.0e-9), true, each)).
supplied(_, rule(cut(Goal), cut(Goal, _))).
supplied(Module, rule(cut(Goal, Number),
                      ( mapita_builtins:numbered_goals(Module, Goal, Goals), '$first'(Goals, Number) ))).
supplied(_, rule('$first'([Own-Goal|Goals], Number), ( Goal, Number = Own ; \+ Goal, '$first'(Goals, Number) ))).

:- public
    equal_weights/2, unzip/3, chances/3, numbered_goals/3, write_line/2, subquery/3, distinct_values/2,
    program_clause/3.

equal_weights(Values, Weights) :-
    must_be(list, Values),
    same_length(Values, Weights),
    maplist(=(1), Weights).

unzip(Pairs, Weights, Values) :-
    must_be(list, Pairs),
    findall(Weight, member((Weight, _), Pairs), Weights),
    findall(Value, member((_, Value), Pairs), Values),
    same_length(Pairs, Values).

chances(Weights, Values, Chances) :-
    must_be(list, Weights),
    must_be(list(ground), Values),
    same_length(Weights, Values),
    sum_list(Weights, Sum),
    Sum > 0,
    findall(Place:Chance, ( nth1(Place, Weights, Weight), Chance is float(Weight)/Sum ), Chances).

numbered_goals(Module, Goal, Goals) :-
    numbered_goal(Goal, Number, Number-Head),
    findall(Number, ( item(Module, Item, _), item_head(Item, Head), nonvar(Number) ), Numbers0),
    sort(Numbers0, Numbers),
    maplist(numbered_goal(Goal), Numbers, Goals).

numbered_goal(Goal, Number, Number-Numbered) :-
    Goal =.. [Name|Arguments],
    Numbered =.. [Name, Number|Arguments].

write_line(Separator, [First|Terms]) :-
    write(First),
    forall(member(Term, Terms), format('~w~w', [Separator, Term])),
    nl.

subquery(Goal, P, Observations) :-
    must_be(list, Observations),
    foldl(conjoined, Observations, true, Evidence),
    mapita:prob(Goal, Evidence, P).

conjoined(Goal, Before, (Before, Goal)).

distinct_values(Pairs, Values) :-
    setup_call_cleanup(trie_new(Seen),
                       findall(Value, ( member(Key-Value, Pairs), trie_insert(Seen, Key) ), Values),
                       trie_destroy(Seen)).

% A clause that holds in some worlds only has no answer in Prolog's terms.
program_clause(Module, Head, Body) :-
    (   callable(Head),
        functor(Head, Name, Arity),
        functor(General, Name, Arity),
        \+ \+ ( item(Module, Item, _), defines(Item, General) ),
        \+ item(Module, rule(General, db(General)), _)
    ->  (   item(Module, Other, _),
            Other \= rule(_, _),
            defines(Other, General)
        ->  fault(uncertain_clause(Name/Arity))
        ;   item(Module, rule(Head, Body), _)
        )
    ;   clause(Module:Head, Body)
    ).

defines(vetoed(Heads), General) :-
    memberchk(General, Heads).
defines(Item, General) :-
    item_head(Item, General).
