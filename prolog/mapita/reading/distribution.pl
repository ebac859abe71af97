:- module(mapita_distribution,
          [ distribution/3,             % +Annotations, +Epsilon, -Distribution
            distribution/4,             % +Annotations, +Epsilon, -Distribution, -Scaling
            outcomes/3,                 % +Heads, -Atoms, -Distribution
            outcomes/4,                 % +Heads, -Atoms, -Distribution, -Scaling
            spread_values/2,            % +Spread, -Values
            probability_value/2         % +Annotation, -P
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module(library(apply), [exclude/3, maplist/2, maplist/3, maplist/4]).
:- use_module(library(pairs), [pairs_keys/2]).
:- use_module(learnable, [is_learnable/1, starting_numbers/3]).

/** <module> From annotations to probabilities

A distribution is weights(Weights, Null). Weights has a float per head and
then, unless Null is `none`, one for the null head. Null is `shown`, or
`hidden` for a single head within `epsilon_parsing` of 1: that head keeps its
probability, but a head list names the null head only if it is chosen.

Rounded annotations may sum to a little more than 1, and are then divided by their sum.
Scaling is scaled(Sum) if so, and otherwise `none`.
*/

%!  outcomes(+Heads:compound, -Atoms:list, -Distribution:compound) is det.
%!  outcomes(+Heads:compound, -Atoms:list, -Distribution:compound, -Scaling:callable) is det.
%
%   The head atoms of a clause whose body has been derived, and their
%   probabilities. See syntax.pl for the forms of Heads.

outcomes(Heads, Atoms, Distribution) :-
    outcomes(Heads, Atoms, Distribution, _).

outcomes(fixed(Atoms, Distribution), Atoms, Distribution, none).
outcomes(computed(Atoms, Annotations, Epsilon), Atoms, Distribution, Scaling) :-
    (   Epsilon = learned(_)
    ->  starting_numbers(Annotations, true, Numbers),
        pairs_keys(Numbers, Weights),
        Distribution = weights(Weights, shown),
        Scaling = none
    ;   distribution(Annotations, Epsilon, Distribution, Scaling)
    ).
outcomes(spread(Atom, Element, Spread, Epsilon), Atoms, Distribution, Scaling) :-
    spread_annotations(Spread, Values, Annotations),
    distribution(Annotations, Epsilon, Distribution, Scaling),
    term_variables(Atom, Variables0),
    exclude(==(Element), Variables0, Shared),
    maplist(instance(Shared, Element, Atom), Values, Atoms).

instance(Shared, Element, Atom, Value, Instance) :-
    copy_term(Shared-Element-Atom, Shared-Value-Instance).

%!  spread_values(+Spread:compound, -Values:list) is det.
%
%   The values of uniform(List), discrete(Pairs) or neural(Net, Inputs, List), which is uniform outside a layer.

spread_values(Spread, Values) :-
    spread_annotations(Spread, Values, _).

spread_annotations(uniform(Values), Values, Annotations) :-
    is_list(Values),
    length(Values, Count),
    Count > 0,
    !,
    P is 1.0/Count,
    length(Annotations, Count),
    maplist(=(P), Annotations).
spread_annotations(neural(_, _, Values), Values, Annotations) :-
    !,
    spread_annotations(uniform(Values), Values, Annotations).
spread_annotations(discrete(Pairs), Values, Annotations) :-
    is_list(Pairs),
    Pairs \== [],
    maplist(value_annotation, Pairs, Values, Annotations),
    !.
spread_annotations(Spread, _, _) :-
    fault(bad_spread(Spread)).

value_annotation(Pair, Value, Annotation) :-
    nonvar(Pair),
    Pair = Value:Annotation.

%!  distribution(+Annotations:list, +Epsilon, -Distribution:compound) is det.
%!  distribution(+Annotations:list, +Epsilon, -Distribution:compound, -Scaling:callable) is det.
%
%   Epsilon is how far the sum may miss 1, or above(Epsilon) if it may only exceed it.

distribution(Annotations, Epsilon, Distribution) :-
    distribution(Annotations, Epsilon, Distribution, _).

distribution(Annotations, Epsilon, weights(Weights, Null), Scaling) :-
    ( Epsilon = above(Over) -> Short = 1.0e-9 ; Short-Over = Epsilon-Epsilon ),
    probabilities(Annotations, 0.0, Given, Tail, Earlier, Last),
    Rest is 1.0 - Earlier - Last,
    (   Rest > max(Short, 1.0e-15)
    ->  Tail = [Rest],
        Null = shown
    ;   Annotations = [_],
        Rest > 0
    ->  Tail = [Rest],
        Null = hidden
    ;   Tail = [],
        Null = none
    ),
    (   Rest >= -max(Over, 1.0e-12)
    ->  Weights = Given,
        Scaling = none
    ;   Sum is Earlier + Last,
        (   Sum =< 1.002 + 1.0e-12
        ->  maplist(divided(Sum), Given, Weights),
            Scaling = scaled(Sum)
        ;   fault(sum_above_one(Sum))
        )
    ).

divided(Sum, Weight, P) :-
    P is Weight/Sum.

probabilities([Annotation|Annotations], Sum0, [P|Ps], Tail, Earlier, Last) :-
    probability_value(Annotation, P),
    (   Annotations == []
    ->  Ps = Tail,
        Earlier = Sum0,
        Last = P
    ;   Sum is Sum0 + P,
        probabilities(Annotations, Sum, Ps, Tail, Earlier, Last)
    ).

%!  probability_value(+Annotation, -P:float) is det.

probability_value(Annotation, P) :-
    (   float(Annotation)
    ->  Value = Annotation
    ;   catch(Value is float(Annotation), error(_, _), fail)
    ->  true
    ;   subsumes_term(nn(_, _), Annotation)
    ->  Value = 0.5
    ;   is_learnable(Annotation)
    ->  fault(not_learnable_here(Annotation))
    ;   \+ ground(Annotation),
        ( var(Annotation) ; current_arithmetic_function(Annotation) )
    ->  fault(unbound_probability(Annotation))
    ;   fault(not_a_probability(Annotation))
    ),
    (   Value >= 0.0,
        Value =< 1.0
    ->  P = Value
    ;   Value > 1.0,
        Value < 1.0 + 1.0e-12
    ->  P = 1.0
    ;   fault(probability_out_of_range(Value))
    ).
