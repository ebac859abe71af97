:- module(mapita_analysis,
          [ classify/4                  % +Clauses, +Module, +Bounded, -Classes
          ]).
:- set_module(base(system)).
:- use_module('../reading/goals', [body_leaf/4]).
:- use_module('../base/native', [native_components/2]).
:- use_module(library(apply), [foldl/4]).
:- use_module(library(lists), [intersection/3, member/2]).
:- use_module(library(pairs), [group_pairs_by_key/2, pairs_keys_values/3]).

/** <module> Which predicates are uncertain, and which can run as Prolog

A predicate is

  - `uncertain` if it depends on a choice. Its derivations are recorded.
  - `certain` if it does not. It runs as Prolog.
  - `open` if that cannot be told, as it calls a variable; or if Prolog could
    get it wrong, as it recurses through negation or is under a depth bound.
    It is recorded where a logical reading is possible. Under findall/3 and its
    like it runs as Prolog, unless that reaches an uncertain goal.

Recursion that runs as Prolog is tabled, unless it passes a cut, a condition or
a negation, or walks down a term that is bound.
*/

%!  classify(+Clauses:list, +Module:atom, +Bounded:boolean, -Classes:list) is det.
%
%   Clauses holds clause(Heads, Body, Level, Form). Level is `certain` or
%   `uncertain` by itself. Form is `flat` for a fact with atomic arguments, which
%   Prolog indexes well, `network`, or else `general`. Classes holds Head-class(Level, Draws,
%   Shape) per predicate. Draws tells whether it can reach msw/2. Shape is
%
%     - `facts` if it is uncertain and every clause is flat
%     - `network` if only networks define it
%     - `collects` if it recurses through findall/3 or its like
%     - tabled(Loop, Positions), with the arguments that every recursive call
%       makes smaller
%     - `none` otherwise

classify(Clauses, Module, Bounded, Classes) :-
    setup_call_cleanup(trie_new(Numbers),
                       classify(Clauses, Module, Bounded, Numbers, Classes),
                       trie_destroy(Numbers)).

classify(Clauses, Module, Bounded, Numbers, Classes) :-
    findall(Name/Arity,
            ( member(clause(Heads, _, _, _), Clauses),
              member(Head, Heads),
              functor(Head, Name, Arity),
              \+ trie_lookup(Numbers, Name/Arity, _),
              trie_property(Numbers, value_count(Number)),
              trie_insert(Numbers, Name/Arity, Number)
            ),
            Indicators),
    Scope = scope(Module, mapita_analysis:defines(Numbers)),
    findall(Fact, clause_fact(Clauses, Scope, Numbers, Fact), Facts0),
    sort(Facts0, Facts),
    by_predicate(Indicators, 0, Facts, Predicates, Successors),
    native_components(Successors, Loops),
    pairs_keys_values(Numbered, Loops, Predicates),
    keysort(Numbered, Sorted),
    group_pairs_by_key(Sorted, Groups),
    LoopOf =.. [loops|Loops],
    length(Groups, Count),
    functor(Summaries, summaries, Count),
    foldl(classify_loop(LoopOf, Summaries, Bounded), Groups, Classes, []).

:- public defines/2.

defines(Numbers, Goal) :-
    number_of(Numbers, Goal, _).

number_of(Numbers, Goal, Number) :-
    functor(Goal, Name, Arity),
    trie_lookup(Numbers, Name/Arity, Number).

%!  clause_fact(+Clauses, +Scope, +Numbers, -Fact:pair) is nondet.
%
%   Fact is Predicate-What: what a clause says about one of its heads.

clause_fact(Clauses, Scope, Numbers, Number-What) :-
    member(clause(Heads, Body, Level, Form), Clauses),
    (   Level == uncertain,
        What = uncertain
    ;   Form \== flat,
        Body == true,
        What = Form
    ;   Body \== true,
        (   What = has_body
        ;   % The calls of an uncertain clause matter only for finding msw/2.
            (   Level == uncertain
            ->  trie_lookup(Numbers, values/2, _)
            ;   true
            ),
            body_leaf(Body, Scope, Leaf, Position),
            leaf_fact(Leaf, Position, Heads, Numbers, What)
        )
    ),
    member(Head, Heads),
    number_of(Numbers, Head, Number).

leaf_fact(goal(Goal), Position, Heads, Numbers, What) :-
    number_of(Numbers, Goal, Callee),
    (   What = calls(Callee, Position)
    ;   Heads = [Head],
        number_of(Numbers, Head, Callee),
        findall(Index, shrinks(Head, Goal, Index), Positions),
        What = shrinks(Positions)
    ).
leaf_fact(cut, _, _, _, cut).
leaf_fact(unknown, Position, _, Numbers, What) :-
    Position \== opaque,
    (   What = unknown
    ;   trie_lookup(Numbers, values/2, _),
        What = draws
    ).
leaf_fact(draw, Position, _, _, What) :-
    Position \== opaque,
    ( What = uncertain ; What = draws ).

shrinks(Head, Call, Index) :-
    compound(Head),
    arg(Index, Head, Whole),
    compound(Whole),
    arg(Index, Call, Part),
    var(Part),
    \+ unify_with_occurs_check(Part, Whole).

by_predicate([], _, _, [], []).
by_predicate([Name/Arity|Indicators], Number, Facts0, [Head-Taken|Predicates], [Callees|Successors]) :-
    functor(Head, Name, Arity),
    take_facts(Facts0, Number, Taken, Facts),
    findall(Callee, member(calls(Callee, _), Taken), Callees),
    Next is Number + 1,
    by_predicate(Indicators, Next, Facts, Predicates, Successors).

take_facts([Number-What|Facts0], Number, [What|Taken], Facts) :-
    !,
    take_facts(Facts0, Number, Taken, Facts).
take_facts(Facts, _, [], Facts).

%!  classify_loop(+LoopOf, +Summaries, +Bounded, +Group:pair)// is det.
%
%   Classifies one strongly connected component, after all that it calls.

classify_loop(LoopOf, Summaries, Bounded, Loop-Members, Classes, Tail) :-
    findall(Trait,
            ( member(_-Facts, Members),
              member(Fact, Facts),
              trait(Fact, Loop, LoopOf, Summaries, Trait)
            ),
            Traits0),
    sort(Traits0, Traits),
    level(Traits, Bounded, Level),
    (   memberchk(draws, Traits)
    ->  Draws = true
    ;   Draws = false
    ),
    (   Traits == [uncertain]
    ->  Shape = facts
    ;   Traits == [network, uncertain]
    ->  Shape = network
    ;   recursion(Traits, Loop, Members, Shape)
    ),
    Slot is Loop + 1,
    arg(Slot, Summaries, Level-Draws),
    findall(Head-class(Level, Draws, Shape), member(Head-_, Members), Classes, Tail).

trait(calls(Callee, Position), Loop, LoopOf, Summaries, Trait) :-
    !,
    Index is Callee + 1,
    arg(Index, LoopOf, Other),
    (   Other == Loop
    ->  ( Position == collected -> Trait = recurses(opaque) ; Trait = recurses(Position) )
    ;   Position \== opaque,
        Slot is Other + 1,
        arg(Slot, Summaries, Level-Draws),
        ( Trait = Level ; Draws == true, Trait = draws )
    ).
trait(Fact, _, _, _, Fact).

level(Traits, Bounded, Level) :-
    (   memberchk(uncertain, Traits)
    ->  Level = uncertain
    ;   (   memberchk(open, Traits)
        ;   memberchk(unknown, Traits)
        ;   memberchk(recurses(negative), Traits), \+ is_procedural(Traits)
        ;   Bounded == true, memberchk(has_body, Traits)
        )
    ->  Level = open
    ;   Level = certain
    ).

is_procedural(Traits) :-
    member(Trait, [cut, recurses(condition), recurses(opaque)]),
    memberchk(Trait, Traits),
    !.

recursion(Traits, Loop, Members, Recursion) :-
    (   memberchk(recurses(positive), Traits),
        \+ is_procedural(Traits),
        \+ memberchk(recurses(negative), Traits),
        \+ memberchk(unknown, Traits)
    ->  (   Members = [_]
        ->  findall(Shrinking, member(shrinks(Shrinking), Traits), [First|Others]),
            foldl(intersection, Others, First, Positions)
        ;   Positions = []
        ),
        Recursion = tabled(Loop, Positions)
    ;   memberchk(recurses(opaque), Traits)
    ->  Recursion = collects
    ;   Recursion = none
    ).
