:- module(mapita_endless,
          [ endless_predicate/2         % +Q, -Indicator
          ]).
:- set_module(base(system)).
:- use_module('../base/lookups', [sub_term/2]).
:- use_module('../base/growth', [sampled_goals/2]).
:- use_module('../base/items', [item/3]).
:- use_module('../base/wording', [conjuncts/2]).
:- use_module('../reading/goals', [has_cut/1]).
:- use_module(library(apply), [foldl/4, maplist/2]).
:- use_module(library(lists), [append/3, member/2, nth1/3, nth1/4]).

/** <module> Proving that a large derivation will never end

The proof finds the common slip: a recursive clause that tests nothing, and makes
a call or an answer larger each time. It also finds a Markov chain that can return to a state. Any other derivation runs on to the limits.
*/

%!  endless_predicate(+Q:compound, -Indicator:compound) is semidet.

endless_predicate(q(_, Trie, Code, _, []), Indicator) :-
    Code:'$settings'(Module, false, _),
    sampled_goals(Trie, Samples),
    findall(Head-Body, ( item(Module, Item, _), sure_item(Item, Head, Body), \+ ground(Head-Body) ), Clauses),
    % The search is quadratic in the clauses with variables.
    member(Proof, [is_endless, walks_forever]),
    call_with_inference_limit(call(Proof, Code, Clauses, Samples, Indicator), 1000000, Ending),
    Ending \== inference_limit_exceeded,
    !,
    \+ ( item(Module, Any, _), sure_item(Any, _, Other), has_cut(Other) ).

is_endless(Code, Clauses, Samples, Name/Arity) :-
    member(Sample, Samples),
    ground(Sample),
    Code:'$predicate'(Sample, class(Level, _, Recursion)),
    once(( Level == uncertain ; Recursion = tabled(_, []) )),
    functor(Sample, Name, Arity),
    functor(Head, Name, Arity),
    functor(Call, Name, Arity),
    sure_clause(Clauses, Head, Body),
    conjuncts(Body, Goals),
    append(Before, [Goal|After], Goals),
    subsumes_term(Call, Goal),
    (   grows(Clauses, Sample, Head, Before, Goal)
    ;   Before == [],
        member(Open, Samples),
        Open =@= Call,
        subsumes_term(Head, Sample),
        grows(Clauses, Sample, Goal, After, Head)
    ),
    !.

% A few calls lead from a goal back to itself, with a larger term in one place, whatever stood there.
walks_forever(Code, Clauses, Samples, Name/Arity) :-
    between(1, 4, Calls),
    member(Sample, Samples),
    ground(Sample),
    Code:'$predicate'(Sample, class(uncertain, _, _)),
    Sample =.. [Name|Arguments],
    nth1(Place, Arguments, Old, Others),
    nth1(Place, General, '$any', Others),
    From =.. [Name|General],
    calls_itself(Calls, Clauses, Old, From, To),
    To =.. [_|Reached],
    nth1(Place, Reached, New, Others),
    compound(New),
    sub_term('$any', New),
    !,
    length(Arguments, Arity).

calls_itself(0, _, _, Goal, Goal) :-
    !.
calls_itself(Calls, Clauses, Old, From, To) :-
    sure_clause(Clauses, From, Body),
    conjuncts(Body, Goals),
    append(Before, [Next|_], Goals),
    nonvar(Next),
    functor(From, Name, Arity),
    functor(Next, Name, Arity),
    foldl(can_pass(Clauses, Old), Before, unchosen, _),
    ground(Next),
    Fewer is Calls - 1,
    calls_itself(Fewer, Clauses, Old, Next, To).

% Only one fact may come before the call, as two might exclude each other.
can_pass(Clauses, Old, Step, Before, After) :-
    nonvar(Step),
    (   Step = (Result is Expression)
    ->  integer(Old),
        var(Result),
        subsumes_term(_ + _, Expression),
        Expression = Counter + Amount,
        ( Counter == '$any' ; subsumes_term('$above'(_), Counter) ),
        integer(Amount),
        Amount > 0,
        Result-After = '$above'(Counter)-Before
    ;   Before-After = unchosen-chosen,
        sure_clause(Clauses, Step, Body),
        Body == true
    ).

% A clause whose head can come true whenever its body does.
sure_item(rule(Head, Body), Head, Body).
sure_item(choice(_, fixed(Heads, weights(Weights, _)), Body, _), Head, Body) :-
    nth1(Place, Heads, Head),
    nth1(Place, Weights, P),
    P > 0.

sure_clause(Clauses, Head, Body) :-
    member(Clause, Clauses),
    \+ Clause \= Head-_,
    copy_term(Clause, Head-Body).

% From matches anything, and Steps always lead from it to a larger To.
grows(Clauses, Sample, From, Steps, To) :-
    From =.. [_|Arguments],
    term_variables(From, Variables),
    Variables == Arguments,
    always_succeed(Steps, Clauses, From),
    arg(Index, From, Old),
    arg(Index, To, New),
    (   compound(New),
        \+ unify_with_occurs_check(Old, New)
    ;   arg(Index, Sample, Number),
        integer(Number),
        member(Result is Expression, Steps),
        Result == New,
        shifts(Expression, Counter),
        Counter == Old
    ).

always_succeed([], _, _).
always_succeed([Step|Steps], Clauses, Bound) :-
    nonvar(Step),
    (   Step = (Result is Expression)
    ->  var(Result),
        term_variables(Bound, Known),
        maplist(\==(Result), Known),
        shifts(Expression, _)
    ;   functor(Step, Name, Arity),
        functor(Fact, Name, Arity),
        once(( sure_clause(Clauses, Fact, Body), Body == true, subsumes_term(Fact, Step) ))
    ),
    always_succeed(Steps, Clauses, Bound-Step).

shifts(Expression, Counter) :-
    nonvar(Expression),
    ( Expression = Counter + Amount ; Expression = Counter - Amount ),
    integer(Amount),
    Amount =\= 0.
