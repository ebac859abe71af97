:- module(mapita_header,
          [ table_header/6,             % +File, +Rows, :Names, :IsState, -Header, -Below
            table_width/2,              % +Rows, -Width
            is_missing/1                % +Cell
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module(library(apply), [exclude/3, foldl/4]).
:- use_module(library(lists), [member/2]).

/** <module> Finding the header of a CSV table

The header is the first row that names something and is no title. A row is Number-Cells, where the
cells are strings. Rows with no text are left out, so they show as gaps in the numbers.
*/

:- meta_predicate table_header(+, +, 2, 2, -, -).

%!  table_header(+File:atom, +Rows:list(pair), :Names, :IsState, -Header:compound, -Below:list(pair)) is det.
%
%   Header is header(Number, Cells, Columns), and Below holds the rows after it.
%   call(Names, Cell, Column) gives a compound for a cell that names something, and
%   call(IsState, Column, Cell) holds if the cell is a state of that column. Neither
%   gets an empty cell. The other Columns are `copied`, or `unnamed` after the last text of the header.
%
%   @error bad_table(File, Why) if there is no header, it is unclear, or data stands above it.

table_header(File, Rows, Names, IsState, Header, Below) :-
    table_width(Rows, Width),
    (   first_header(Rows, table(File, Width, Names, IsState), Above, Header, Below)
    ->  forall(member(Row, Above), check_title(File, IsState, Row, Header, Below))
    ;   Rows = [_-First|_]
    ->  fault(bad_table(File, no_column(First)))
    ;   fault(bad_table(File, no_header))
    ).

first_header([Number-Cells|Rows], Table, Above, Header, Below) :-
    Table = table(_, _, Names, _),
    row_columns(Cells, Names, Columns),
    Candidate = header(Number, Cells, Columns),
    (   names_something(Columns),
        \+ is_title(Table, Candidate, Rows)
    ->  Above-Header-Below = []-Candidate-Rows
    ;   Above = [Number-Cells|More],
        first_header(Rows, Table, More, Header, Below)
    ).

% A column before the last text is copied even if it has no name, as an index does.
row_columns(Cells, Names, Columns) :-
    filled_width(Cells, Width),
    row_columns(Cells, Width, Names, Columns).

row_columns([], _, _, []).
row_columns([Cell|Cells], Left, Names, [Column|Columns]) :-
    (   Left =< 0
    ->  Column = unnamed
    ;   Cell \== "",
        call(Names, Cell, Named)
    ->  Column = Named
    ;   Column = copied
    ),
    Next is Left - 1,
    row_columns(Cells, Next, Names, Columns).

names_something(Columns) :-
    member(Column, Columns),
    compound(Column),
    !.

% A title may itself be a name. It is narrower than the table, it is a single cell or has a blank
% row after it, and the next row could be the header. With only some of these signs the row is unclear.
is_title(table(File, Width, Names, IsState), header(Number, Cells, Columns), [Next-NextCells|_]) :-
    filled_width(Cells, Filled),
    ( Filled < Width -> true ; Width =:= 1, Next > Number + 1 ),
    row_columns(NextCells, Names, NextColumns),
    names_something(NextColumns),
    \+ has_state(IsState, Columns, NextCells),
    \+ has_state(IsState, NextColumns, NextCells),
    (   Filled < Width,
        ( Next > Number + 1 ; exclude(==(""), Cells, [_]) )
    ->  true
    ;   length(Cells, Count),
        Count >= Width,                 % Otherwise the caller refuses the row that is too long
        fault(bad_table(File, unclear_header(Number)))
    ).

has_state(IsState, [Column|Columns], [Cell|Cells]) :-
    (   is_state(IsState, Column, Cell)
    ->  true
    ;   has_state(IsState, Columns, Cells)
    ).

is_state(IsState, Column, Cell) :-
    compound(Column),
    Cell \== "",
    call(IsState, Column, Cell).

% A row is data if at least half of what it has above named columns are their states.
check_title(File, IsState, Number-Cells, header(HeaderNumber, _, Columns), Below) :-
    ( Below = [_-First|_] -> true ; First = [] ),
    count_states(Columns, Cells, First, IsState, 0-0, States-Others),
    (   States >= max(1, Others)
    ->  fault(bad_table(File, data_above_header(Number, HeaderNumber)))
    ;   true
    ).

% A state only counts where the first row of data agrees: a year is no value of a column of text.
count_states([Column|Columns], [Cell|Cells], First, IsState, States0-Others0, Counts) :-
    !,
    ( First = [Lower|Rest] -> true ; Lower-Rest = ""-[] ),
    (   is_state(IsState, Column, Cell),
        ( is_missing(Lower) ; is_state(IsState, Column, Lower) )
    ->  States is States0 + 1,
        Others = Others0
    ;   States = States0,
        ( compound(Column), \+ is_missing(Cell) -> Others is Others0 + 1 ; Others = Others0 )
    ),
    count_states(Columns, Cells, Rest, IsState, States-Others, Counts).
count_states(_, _, _, _, Counts, Counts).

%!  table_width(+Rows:list(pair), -Width:nonneg) is det.
%
%   Width is the place of the last column that has text in some row.

table_width(Rows, Width) :-
    foldl(wider, Rows, 0, Width).

wider(_-Cells, Width0, Width) :-
    length(Cells, Count),
    (   Count =< Width0
    ->  Width = Width0
    ;   filled_width(Cells, Filled),
        Width is max(Width0, Filled)
    ).

filled_width(Cells, Width) :-
    foldl(last_filled, Cells, 0-0, _-Width).

last_filled(Cell, Place0-Last0, Place-Last) :-
    Place is Place0 + 1,
    ( Cell == "" -> Last = Last0 ; Last = Place ).

%!  is_missing(+Cell:string) is semidet.
%
%   Cell is a usual way to say that a value is unknown.

is_missing(Cell) :-
    string_lower(Cell, Lower),
    memberchk(Lower, ["", "?", "na", "n/a", "nan", "null", "none", "unknown"]).
