:- module(mapita_builtins,
          [ supplied_items/3            % +Module, +Clauses, -Items
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/guard', [guarded_call/1, is_guarded/0, permit_change/1]).
:- use_module('../base/wording', [conjunction/2]).
:- use_module('../base/tabling', [attach/1]).
:- use_module('../reading/facts', [stored_fact/6]).
:- use_module(purity, [note_evaluation/1, note_impurity/0]).
:- use_module('../base/items', [item/3, item_head/2]).
:- use_module(library(apply), [maplist/2, maplist/3]).
:- use_module(library(error), [must_be/2]).
:- use_module(library(lists), [member/2, nth1/3, same_length/2, sum_list/2]).

/** <module> ProbLog's built-ins, for programs that do not define them

Those that are uncertain are clauses added to the program. goals.pl sends the others here.
*/

%!  supplied_items(+Module:atom, +Clauses:list, -Items:list) is det.
%
%   Clauses are those that the user wrote, in the form that analysis.pl takes.

supplied_items(Module, Clauses, Items) :-
    findall(Item,
            ( supplied(Item),
              once(item_head(Item, Head)),
              functor(Head, Name, Arity),
              functor(General, Name, Arity),
              \+ memberchk(clause([General|_], _, _, _), Clauses),
              \+ current_predicate(_, Module:General)
            ),
            Items).

supplied(rule(select_uniform(Id, Values, Value, Rest),
                 ( '$mapita_supplied'(equal_weights(Values, Weights)), '$select'(Id, Weights, Values, Value, Rest) ))).
supplied(rule(select_weighted(Id, Weights, Values, Value, Rest), '$select'(Id, Weights, Values, Value, Rest))).
supplied(rule(select_weighted(Id, Pairs, Value, Rest),
                 ( '$mapita_supplied'(unzip(Pairs, Weights, Values)), '$select'(Id, Weights, Values, Value, Rest) ))).
supplied(rule('$select'(Id, Weights, Values, Value, Rest),
                 ( '$mapita_supplied'(chances(Weights, Values, Chances)),
                   '$selected'(Id, Values, Chances, Place),
                   lists:nth1(Place, Values, Value, Rest)
                 ))).
supplied(choice(summed, spread('$selected'(_, _, Chances, Place), Place, discrete(Chances), 1.0e-9), true, each)).
supplied(choice(report, computed(['$report'(_, P)], [P], 0.0), true, each)).
supplied(rule(cut(Goal), cut(Goal, _))).
supplied(rule(cut(Goal, Number),
                      ( '$mapita_supplied'(numbered_goals(Goal, Goals)), '$first'(Goals, Number) ))).
supplied(rule('$first'([First-Goal|Goals], Number), ( Goal, Number = First ; \+ Goal, '$first'(Goals, Number) ))).

%!  supply(+Goal:callable, +Module:atom) is nondet.
%
%   Runs Goal for the program of Module. The sandbox guard does not check these calls,
%   so each must be safe whatever its arguments.

:- public supply/2.

supply(equal_weights(Values, Weights), _) :- equal_weights(Values, Weights).
supply(unzip(Pairs, Weights, Values), _) :- unzip(Pairs, Weights, Values).
supply(chances(Weights, Values, Chances), _) :- chances(Weights, Values, Chances).
supply(numbered_goals(Goal, Goals), Module) :- numbered_goals(Module, Goal, Goals).
supply(write_line(Separator, Terms), _) :- note_impurity, write_line(Separator, Terms).
supply(distinct_values(Pairs, Values), _) :- distinct_values(Pairs, Values).
supply(clause(Head, Body), Module) :- note_impurity, program_clause(Module, Head, Body).
supply(subquery(Goal, P, Observations), Module) :-
    must_be(list, Observations),
    conjunction(Observations, Evidence),
    supply(prob(Goal, Evidence, P), Module).
supply(prob(Goal, Evidence, P), Module) :-
    note_impurity,
    strip_module(Module:Goal, Asked, _),
    ( Asked == Module -> true ; permit_change(Asked) ),
    mapita:prob(Module:Goal, Evidence, P).
supply(attach(Constraints), _) :- attach(Constraints).
supply(fault(Cause), _) :- fault(Cause).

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
    note_evaluation(Weights),
    sum_list(Weights, Sum),
    Sum > 0,
    findall(Place:Chance, ( nth1(Place, Weights, Weight), Chance is float(Weight)/Sum ), Chances).

numbered_goals(Module, Goal, Goals) :-
    numbered_goal(Goal, Number, Number-Head),
    findall(Number, ( item(Module, Item, _), item_head(Item, Head), fact_instance(Module, Item, Head), nonvar(Number) ), Numbers0),
    sort(Numbers0, Numbers),
    maplist(numbered_goal(Goal), Numbers, Goals).

fact_instance(Module, Item, Head) :-
    (   Item = facts(_, Run, _)
    ->  stored_fact(Module, Head, Run, _, _, Stored),
        call(Stored)
    ;   true
    ).

numbered_goal(Goal, Number, Number-Numbered) :-
    Goal =.. [Name|Arguments],
    Numbered =.. [Name, Number|Arguments].

write_line(Separator, [First|Terms]) :-
    write(First),
    forall(member(Term, Terms), format('~w~w', [Separator, Term])),
    nl.

distinct_values(Pairs, Values) :-
    setup_call_cleanup(trie_new(Seen),
                       findall(Value, ( member(Key-Value, Pairs), trie_insert(Seen, Key) ), Values),
                       trie_destroy(Seen)).

% clause/2 cannot show a clause that holds in some worlds only, so such a predicate is refused.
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
    ;   ( is_guarded -> must_be(callable, Head) ; true ),
        guarded_call(Module:clause(Head, Body))
    ).

defines(negated_heads(Heads), General) :-
    memberchk(General, Heads).
defines(Item, General) :-
    item_head(Item, General).
