:- module(mapita_steadfast,
          [ program_predicates/2,       % +Module, -Predicates
            defines/2,                  % +Predicates, +Goal
            may_bind_early/3            % +Predicates, +Body, +Keys
          ]).
:- set_module(base(system)).
:- use_module('../base/lookups', [pairs_trie/2, sub_term/2]).
:- use_module('../base/items', [item/3, item_head/2]).
:- use_module('../base/wording', [conjuncts/2]).
:- use_module('../reading/goals', [has_cut/1]).
:- use_module(library(apply), [maplist/2]).
:- use_module(library(lists), [member/2, reverse/2]).
:- use_module(library(pairs), [group_pairs_by_key/2]).

/** <module> Whether a clause may be split into one clause per value of a variable

A goal is steadfast if binding a variable before the call has the same effect as binding it
afterwards. Cuts, conditions and negations are not: with `group(A, old) :- A > 60, !` before
`group(_, young)`, the call group(70, G) gives only `old`, and yet group(70, young) holds.
The analysis errs towards "not steadfast".
*/

%!  program_predicates(+Module:atom, -Predicates) is det.
%
%   Predicates maps the indicator of each predicate of the program to `steadfast`, to `unsure`, or to
%   `between` if it calls between/3, which raises an error when given something else than an integer.

program_predicates(Module, Predicates) :-
    findall(Indicator-steadfast, ( item(Module, Item, _), item_indicator(Item, Indicator) ), Repeated),
    sort(Repeated, Pairs),
    pairs_trie(Pairs, Predicates),
    findall(Cause-Caller, ( item(Module, Item, _), dependency(Item, Predicates, Cause, Caller) ), Edges),
    sort(Edges, Sorted),
    group_pairs_by_key(Sorted, Grouped),
    pairs_trie(Grouped, Callers),
    mark_callers(Callers, between, between, Predicates),
    mark_callers(Callers, unsure, unsure, Predicates).

item_indicator(Item, Indicator) :-
    item_head(Item, Head),
    indicator(Head, Indicator).

indicator(Goal, Name/Arity) :-
    callable(Goal),
    functor(Goal, Name, Arity, _).

% Caller is no more steadfast than Cause, which is an indicator, `between` or `unsure`.
dependency(negated_heads(Atoms), _, unsure, Caller) :-
    member(Atom, Atoms),
    indicator(Atom, Caller).
dependency(Item, Defined, Cause, Caller) :-
    ( Item = rule(_, Body) ; Item = choice(_, _, Body, _) ),
    body_cause(Body, Defined, Cause),
    item_indicator(Item, Caller).

body_cause(Body, Defined, Cause) :-
    (   has_cut(Body)
    ->  Cause = unsure
    ;   open_goal(Body, Goal),
        (   defines(Defined, Goal)
        ->  indicator(Goal, Cause)
        ;   indicator(Goal, between/3)
        ->  Cause = between
        ;   \+ ( indicator(Goal, Indicator), steadfast_builtin(Indicator) ),
            Cause = unsure
        )
    ).

% A goal without variables runs the same whatever is bound.
open_goal(Body, Goal) :-
    \+ ground(Body),
    (   nonvar(Body),
        ( Body = (A, B) ; Body = (A ; B), \+ subsumes_term((_ -> _), A), \+ subsumes_term((_ *-> _), A) )
    ->  ( open_goal(A, Goal) ; open_goal(B, Goal) )
    ;   Goal = Body
    ).

steadfast_builtin(Indicator) :-
    memberchk(Indicator, [(=)/2, (is)/2, (<)/2, (>)/2, (=<)/2, (>=)/2, (=:=)/2, (=\=)/2, member/2]).

mark_callers(Callers, Mark, Cause, Predicates) :-
    forall(( trie_lookup(Callers, Cause, Indicators), member(Indicator, Indicators), \+ trie_lookup(Predicates, Indicator, Mark) ),
           ( trie_update(Predicates, Indicator, Mark), mark_callers(Callers, Mark, Indicator, Predicates) )).

%!  defines(+Predicates, +Goal) is semidet.

defines(Predicates, Goal) :-
    indicator(Goal, Indicator),
    trie_lookup(Predicates, Indicator, _).

%!  may_bind_early(+Predicates, +Body, +Keys:list(list)) is semidet.
%
%   A clause with this Body may be split, with a clause for each list of values in Keys.

may_bind_early(Predicates, Body, Keys) :-
    % A call of msw/2 would be a separate draw in each of the clauses.
    \+ defines(Predicates, values(_, _)),
    \+ has_cut(Body),
    ( mixes_types(Keys) -> Allowed = [steadfast] ; Allowed = [steadfast, between] ),
    conjuncts(Body, Goals),
    reverse(Goals, LastFirst),
    without_tests(LastFirst, Binding),
    forall(( member(Goal, Binding), body_cause(Goal, Predicates, Cause) ),
           ( ( trie_lookup(Predicates, Cause, Mark) -> true ; Mark = Cause ),
             memberchk(Mark, Allowed)
           )).

% One key may have an integer where another has something else.
mixes_types(Keys) :-
    Keys = [First|_],
    \+ maplist(same_types(First), Keys),
    sub_term(Part, Keys),
    integer(Part),
    !.

same_types([], []).
same_types([A|As], [B|Bs]) :-
    ( integer(A) -> integer(B) ; atomic(A), atomic(B), \+ integer(B) ),
    same_types(As, Bs).

% Tests bind nothing, so the key is already bound when those at the end of a body run.
without_tests(LastFirst, Binding) :-
    (   LastFirst = [Goal|Earlier],
        indicator(Goal, Indicator),
        memberchk(Indicator, [(\+)/1, (not)/1, (\=)/2, (==)/2, (\==)/2, (@<)/2, (@>)/2, (@=<)/2, (@>=)/2])
    ->  without_tests(Earlier, Binding)
    ;   Binding = LastFirst
    ).
