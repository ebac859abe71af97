:- module(mapita_layout,
          [ table_layout/5              % +File, +Name, :Names, :IsCell, -Layout
          ]).
:- set_module(base(system)).
:- use_module('../base/native', [native_csv_rows/3]).
:- use_module('../reading/csv', [csv_rows/5]).
:- use_module('../reading/header', [table_header/6]).
:- use_module(library(apply), [exclude/3, maplist/2, maplist/3]).
:- use_module(library(lists), [append/3, last/2, member/2, same_length/2]).

/** <module> How a file of cases is laid out: what separates its cells, and whether its rows have names

A space may also be part of a name or a state, and only the model can tell. So a file is separated by
spaces only if it makes no sense as CSV. A reading of its first rows is reading(Source, Header, Roles, Rows).
*/

:- meta_predicate table_layout(+, +, 2, 3, -).

%!  table_layout(+File:atom, +Name:atom, :Names, :IsCell, -Layout:compound) is det.
%
%   Layout is layout(Source, Header, Roles), with a Source for native_census/4. Names and Roles are as for
%   table_header/6. call(IsCell, Kind, Role, Cell) holds if Cell is a `state` or a `gap` in such a column.

table_layout(File, Name, Names, IsCell, layout(Source, Header, Roles)) :-
    Table = table(File, Name, Names, IsCell),
    Error = error(mapita_error(bad_table(_, _)), _),
    catch(delimited(Table, Separator, Delimited), Error, true),
    (   var(Delimited)
    ->  ( spaced(Table, Reading), has_state(IsCell, Reading) -> true ; throw(Error) )
    ;   ( Separator == 0'\t ; Separator \== arff, Delimited = reading(_, [_], _, _) ),
        spaced(Table, Spaced),
        Spaced = reading(_, Cells, _, Rows),
        Delimited \= reading(_, Cells, _, Rows),
        % Other names of rows might be the first words of cells that are no states.
        forall(( Cells = [""|_], member(_-[First|_], Rows) ), is_digits(First)),
        makes_sense(Table, Spaced),
        \+ makes_sense(Table, Delimited)
    ->  Reading = Spaced
    ;   Reading = Delimited
    ),
    Reading = reading(Source, Header, Roles, _).

delimited(Table, Separator, Reading) :-
    Table = table(File, Name, _, _),
    csv_rows(File, Name, sample, Separator, Sample),
    ( Separator == arff -> Sample = [Attributes|_], Rows = [Attributes] ; Rows = Sample ),
    reading(Table, csv, Rows, Reading).

spaced(Table, Reading) :-
    arg(1, Table, File),
    native_csv_rows(File, spaced, csv(Separator, _, Rows)),
    Separator \== arff,
    catch(reading(Table, spaced, Rows, Reading), error(mapita_error(bad_table(_, _)), _), fail).

reading(table(File, Name, Names, IsCell), Kind, Sample, reading(Source, Header, Roles, Rows)) :-
    table_header(Name, Sample, Names, call(IsCell, state), header(Number, Cells, Columns), Rows),
    Source =.. [Kind, File, Number],
    (   has_row_names(Kind, IsCell, Columns, Rows)
    ->  Header-Roles = [""|Cells]-[copied|Columns]
    ;   Header-Roles = Cells-Columns
    ).

% R writes a different name before each row, and none above them. In CSV it could as well be the last name that
% is missing, or each row could end in a separator.
has_row_names(Kind, IsCell, [Role|Roles], Rows) :-
    Rows = [_|_],
    forall(member(_-Cells, Rows), same_length(Cells, [_, _|Roles])),
    findall(First, member(_-[First|_], Rows), Firsts),
    sort(Firsts, Distinct),
    same_length(Firsts, Distinct),
    (   Kind == spaced
    ->  true
    ;   \+ memberchk(unnamed, Roles),
        \+ forall(member(_-Cells, Rows), last(Cells, "")),
        (   compound(Role)
        ->  \+ maplist(fits(IsCell, Role), Firsts)
        ;   maplist(is_digits, Firsts),
            forall(member(_-[_|Cells], Rows), maplist(fits(IsCell), [Role|Roles], Cells)),
            \+ forall(( member(_-Cells, Rows), append(Unshifted, [_], Cells) ), maplist(fits(IsCell), [Role|Roles], Unshifted))
        )
    ),
    !.

is_digits(Text) :-
    Text \== "",
    split_string(Text, "", "0123456789", [""]).

% Every row fits the header, in which no names have run together.
makes_sense(table(_, _, Names, IsCell), reading(_, Header, Roles, Rows)) :-
    forall(member(_-Cells, Rows), row_fits(Roles, Cells, IsCell)),
    maplist(is_one_name(Names), Header, Roles).

row_fits([], Cells, _) :-
    maplist(==(""), Cells).
row_fits([Role|Roles], Cells, IsCell) :-
    (   Cells = [Cell|Later]
    ->  fits(IsCell, Role, Cell),
        row_fits(Roles, Later, IsCell)
    ;   Role == unnamed
    ).

fits(IsCell, Role, Cell) :-
    ( Role == unnamed -> Cell == "" ; once(( Role == copied ; call(IsCell, _, Role, Cell) )) ).

is_one_name(Names, Cell, Role) :-
    \+ ( Role == copied,
         split_string(Cell, " ", "", Parts),
         exclude(==(""), Parts, Words),
         Words = [_, _|_],
         forall(member(Word, Words), ( memberchk(Word, ["IDnum", "NumCases"]) ; call(Names, Word, _) ))
       ).

% Otherwise a title that mentions a variable would pass for a header.
has_state(IsCell, reading(_, _, Roles, Rows)) :-
    (   Rows == []
    ;   member(_-Cells, Rows),
        ( row_fits(Roles, Cells, IsCell) ; member(Role, Roles), compound(Role), member(Cell, Cells), call(IsCell, state, Role, Cell) )
    ),
    !.
