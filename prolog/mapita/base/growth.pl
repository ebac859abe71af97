:- module(mapita_growth,
          [ growth/3,                   % +Trie, +Context, -Growth
            sampled_goals/2,            % +Trie, -Goals
            enter_clause/4,             % +Limit, +Head, +Where, -Outer
            leave_clause/4,             % +Limit, +Head, +Where, +Outer
            collecting/4                % +Goal, +Caller, +Where, :Call
          ]).
:- set_module(base(system)).
:- use_module(errors, [fault/2]).
:- use_module(tabling, [sample/3]).
:- use_module(library(apply), [include/3, maplist/3]).
:- use_module(library(lists), [append/3, clumped/2, last/2, list_to_set/2, max_member/2, member/2]).
:- use_module(library(pairs), [pairs_values/2, transpose_pairs/2]).

/** <module> Derivations that do not end: stopping them, and showing what grows
*/

:- meta_predicate collecting(+, +, +, 0).

%!  growth(+Trie:blob, +Context, -Growth:callable) is det.
%
%   Growth is calls(Name/Arity, Goals) for the predicate that was busiest of
%   late, with its first goals and a recent one, or `none`. Context may tell of
%   a stack overflow, or be endless(Name/Arity).

growth(_, Context, calls(Name/Arity, [Goal])) :-
    is_dict(Context, stack_overflow),
    member(Key, [cycle, non_terminating, stack]),
    get_dict(Key, Context, Frames),
    member(frame(_, Renamed, _), Frames),
    users_goal(Renamed, Goal),
    Renamed \== Goal,
    !,
    functor(Goal, Name, Arity).
growth(Trie, Context, calls(Name/Arity, Goals)) :-
    sampled_goals(Trie, Samples),
    length(Recent, 8),
    append(_, Recent, Samples),
    maplist(indicator, Recent, Indicators),
    msort(Indicators, Runs),
    clumped(Runs, Counts),
    transpose_pairs(Counts, ByCount),
    (   subsumes_term(endless(_), Context)
    ->  Context = endless(Name/Arity)
    ;   max_member(_-Name/Arity, ByCount)
    ),
    !,
    functor(Head, Name, Arity),
    include(subsumes_term(Head), Samples, Matching),
    list_to_set(Matching, Distinct),
    (   Distinct = [A, B, C, _|_]
    ->  last(Distinct, Last),
        Goals = [A, B, C, Last]
    ;   Goals = Distinct
    ).
growth(_, _, none).

%!  sampled_goals(+Trie:blob, -Goals:list) is det.
%
%   The first calls and answers of a derivation, and some recent ones.

sampled_goals(Trie, Goals) :-
    findall(Slot-Goal, ( sample(Trie, Slot, Sample), users_goal(Sample, Goal) ), Pairs),
    keysort(Pairs, Sorted),
    pairs_values(Sorted, Goals).

indicator(Goal, Name/Arity) :-
    functor(Goal, Name, Arity).

users_goal(_:Renamed, Goal) :-
    !,
    Renamed =.. [Long|Extended],
    atom_concat('plain ', Name, Long),
    once(append(Arguments, [_], Extended)),
    Goal =.. [Name|Arguments].
users_goal(Goal, Goal) :-
    functor(Goal, Name, _),
    \+ sub_atom(Name, 0, 1, _, $).

%!  enter_clause(+Limit:positive_integer, +Head:callable, +Where:callable, -Outer:compound) is det.
%!  leave_clause(+Limit:positive_integer, +Head:callable, +Where:callable, +Outer:compound) is det.
%
%   Bracket each body under the setting `depth_limit`.

enter_clause(Limit, Head, Where, Depth0-Callers) :-
    (   nb_current(mapita_callers, Depth0-Callers)
    ->  true
    ;   Depth0-Callers = 0-[]
    ),
    Depth is Depth0 + 1,
    b_setval(mapita_callers, Depth-[Head|Callers]),
    (   Depth > Limit
    ->  too_deep(calls, Limit, [Head|Callers], Where)
    ;   check_term(Limit, [Head|Callers], Where)
    ).

leave_clause(Limit, Head, Where, Outer) :-
    check_term(Limit, [Head], Where),
    b_setval(mapita_callers, Outer).

check_term(Limit, [Head|Callers], Where) :-
    (   is_deeper(Head, Limit)
    ->  too_deep(terms, Limit, [Head|Callers], Where)
    ;   true
    ).

is_deeper(Term, Limit) :-
    compound(Term),
    (   Limit =:= 0
    ->  true
    ;   '$term_size'(Term, _, Cells),
        Cells > Limit,
        Inner is Limit - 1,
        arg(_, Term, Argument),
        is_deeper(Argument, Inner)
    ).

too_deep(What, Limit, [Head|Callers], Where) :-
    functor(Head, Name, Arity),
    functor(General, Name, Arity),
    include(subsumes_term(General), Callers, Matching),
    (   append(_, [C, B, A], Matching)
    ->  Goals = [A, B, C, Head]
    ;   Goals = [Head]
    ),
    fault(too_deep(What, Limit, calls(Name/Arity, Goals)), Where).

%!  collecting(+Goal:callable, +Caller:compound, +Where:callable, :Call) is nondet.
%
%   Runs Call, which stands for Goal, under findall/3 or its like in Goal's own
%   recursion. Raises if the same Goal keeps coming back.

collecting(Goal, Caller, Where, Call) :-
    (   nb_current(mapita_collecting, Depth0-Marked0)
    ->  true
    ;   Depth0-Marked0 = 0-none
    ),
    Depth is Depth0 + 1,
    % Brent's method: each goal is compared with the one at the last power of two.
    (   Depth > 256,
        Marked0 =@= Goal
    ->  functor(Goal, Name, Arity),
        fault(collects_itself(Name/Arity, Caller), Where)
    ;   Depth >= 256,
        Depth /\ Depth0 =:= 0
    ->  copy_term(Goal, Marked)
    ;   Marked = Marked0
    ),
    b_setval(mapita_collecting, Depth-Marked),
    call(Call),
    b_setval(mapita_collecting, Depth0-Marked0).
