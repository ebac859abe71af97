:- module(mapita_learnable,
          [ is_learnable/1,             % @Annotation
            learnable_heads/4,          % +Atoms, +Annotations, +Numbers, -Heads
            starting_numbers/3,         % +Marks, +NullHead, -Numbers
            with_open_starts/1,         % :Goal
            mark_keys/2                 % +Marks, -Keys
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module(library(apply), [foldl/4, maplist/3, maplist/4]).
:- use_module(library(lists), [append/3, member/2]).

/** <module> Numbers to learn

The heads of such a clause are computed(Atoms, Marks, learned(Id)). A mark is a float, or
t(Start, Keys), where Start is a float or `open`.
*/

:- meta_predicate with_open_starts(0).
:- thread_local starts_are_open/0.

%!  is_learnable(@Annotation) is semidet.

is_learnable(Annotation) :-
    compound(Annotation),
    compound_name_arguments(Annotation, t, [_|_]).

%!  learnable_heads(+Atoms:list, +Annotations:list, +Numbers:list, -Heads:compound) is det.
%
%   Numbers has the value of each annotation or of its start, or `open`.

learnable_heads(Atoms, Annotations, Numbers, computed(Atoms, Marks, learned(File-Count))) :-
    maplist(mark, Annotations, Numbers, Marks),
    total(Numbers, Sum),
    ( Sum > 1.0 + 1.0e-5 -> fault(sum_above_one(Sum)) ; true ),
    ( prolog_load_context(file, File) -> true ; File = none ),
    flag(mapita_learnable, Count, Count+1).

mark(Annotation, Number, Mark) :-
    (   is_learnable(Annotation)
    ->  Annotation =.. [t, _|Keys],
        Mark = t(Number, Keys)
    ;   Mark = Number
    ).

total(Numbers, Sum) :-
    foldl(add_number, Numbers, 0.0, Sum).

add_number(Number, Sum0, Sum) :-
    ( number(Number) -> Sum is Sum0 + Number ; Sum = Sum0 ).

%!  mark_keys(+Marks:list, -Keys:list) is det.

mark_keys([], []).
mark_keys([Mark|Marks], Keys) :-
    ( Mark = t(_, MarkKeys) -> append(MarkKeys, Rest, Keys) ; Keys = Rest ),
    mark_keys(Marks, Rest).

%!  with_open_starts(:Goal) is semidet.
%
%   For Goal, every t(Start) is t(_). So its derivations keep the heads that start at 0.

with_open_starts(Goal) :-
    setup_call_cleanup(asserta(starts_are_open, Reference), once(Goal), erase(Reference)).

open_mark(Mark, Open) :-
    ( Mark = t(_, Keys) -> Open = t(open, Keys) ; Open = Mark ).

%!  starting_numbers(+Marks:list, +NullHead:boolean, -Numbers:list(pair)) is det.
%
%   Numbers holds Start-Role per head, and then for the null head. That competes with a single
%   learnable head, and with several if NullHead is true.

starting_numbers(Written, NullHead, Numbers) :-
    ( starts_are_open -> maplist(open_mark, Written, Marks) ; Marks = Written ),
    findall(Start, member(t(Start, _), Marks), Starts),
    findall(open, member(open, Starts), Opens),
    maplist(length, [Starts, Opens], [Count, OpenCount]),
    total(Marks, Fixed),
    total(Starts, Given),
    Mass is max(0.0, 1.0 - Fixed),
    Left is max(0.0, Mass - Given),
    ( ( Count =:= 1 ; NullHead == true ) -> Nulls = 1 ; Nulls = 0 ),
    Sharers is OpenCount + Nulls,
    (   Left > 1.0e-12
    ->  Share is Left/max(1, Sharers)
    ;   Count =:= 1
    ->  Share = 0.0
    ;   Share is Mass/(Count + Nulls)       % Nothing is left, and a start at 0 was not asked for.
    ),
    Total is Given + Sharers*Share,
    (   Total > 0
    ->  ( abs(Total - Mass) < 1.0e-12 -> Scale = 1.0 ; Scale is Mass/Total ),
        Null is Nulls*Share*Scale
    ;   Scale-Null = 1.0-Mass
    ),
    maplist(head_number(Share, Scale), Marks, Heads),
    ( Nulls =:= 0 -> Role = fixed ; OpenCount > 0 -> Role = open ; Role = given ),
    append(Heads, [Null-Role], Numbers).

head_number(Share, Scale, Mark, Start-Role) :-
    (   Mark = t(open, _)
    ->  Start is Share*Scale,
        Role = open
    ;   Mark = t(Given, _)
    ->  Start is Given*Scale,
        Role = given
    ;   Start-Role = Mark-fixed
    ).
