:- module(mapita_weights,
          [ listed_weight/4,            % +Weights, +Case, -Literals, -Entries
            weights_role/3,             % +Weights, +Columns0, -Columns
            check_no_weights_column/1   % +Weights
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module(library(apply), [include/3]).
:- use_module(library(error), [must_be/2]).
:- use_module(library(lists), [member/2, selectchk/4]).
:- use_module(library(pairs), [pairs_keys/2]).

/** <module> How many cases a row stands for

Weights is named(Column), `default`, or `none` where nothing is learned. Columns are as in cases.pl.
*/

%!  listed_weight(+Weights, +Case, -Literals, -Entries:pair) is det.
%
%   Entries is a difference list with the weight of Case, if it has one.

listed_weight(Weights, Case, Literals, Entries-Tail) :-
    (   Weights \== none,
        nonvar(Case),
        Case = Weight-Literals
    ->  must_be(between(0.0, 1.0e15), Weight),
        Times is float(Weight),
        Entries = [times(Times)|Tail]
    ;   Literals-Entries = Case-Tail
    ).

%!  weights_role(+Weights, +Columns0:list(pair), -Columns:list(pair)) is det.
%
%   Gives the role `weights` to the column that holds them. By default that is Netica's NumCases, unless it is a variable.

weights_role(none, Columns, Columns).
weights_role(default, Columns0, Columns) :-
    (   include(has_name("NumCases"), Columns0, Found),
        memberchk(_-copied, Found)
    ->  with_weights_role(Found, Columns0, Columns)
    ;   Columns = Columns0
    ).
weights_role(named(Given), Columns0, Columns) :-
    text_to_string(Given, Name),
    pairs_keys(Columns0, Names),
    (   ( findall(Name-Role, member(Name-Role, Columns0), Found) ; include(has_name(Name), Columns0, Found) ),
        Found = [_|_]
    ->  with_weights_role(Found, Columns0, Columns)
    ;   fault(no_weights_column(Name, Names))
    ).

has_name(Wanted, Name-_) :-
    string_lower(Wanted, Lower),
    string_lower(Name, Lower).

with_weights_role([Name-Role|Others], Columns0, Columns) :-
    ( Others == [] -> true ; fault(several_weights_columns(Name)) ),
    selectchk(Name-Role, Columns0, Name-weights, Columns),
    (   member(_-Other, Columns),
        compound(Other)
    ->  true
    ;   pairs_keys(Columns, Names),
        fault(no_known_column(Names))
    ).

%!  check_no_weights_column(+Weights) is det.
%
%   The cases have no column of weights, so none must have been named.

check_no_weights_column(Weights) :-
    forall(Weights = named(Name), fault(no_weights_column(Name, []))).
