:- module(mapita_csv,
          [ csv_rows/5,                 % +File, +Name, +Extent, -Separator, -Rows
            csv_facts/3                 % +File, +Name, -Facts
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/guard', [permit_file/1]).
:- use_module('../base/native', [native_csv_rows/3]).
:- use_module(header, [table_header/6, table_width/2, is_missing/1]).
:- use_module(text, [with_regular_file/3]).
:- use_module(library(apply), [foldl/4, maplist/2, maplist/3, maplist/4]).
:- use_module(library(lists), [append/3, member/2]).

/** <module> CSV files, and their rows as facts
*/

%!  csv_rows(+File:atom, +Name:atom, +Extent:oneof([all,sample]), -Separator:atomic, -Rows:list(pair)) is det.
%
%   Rows holds Number-Cells for the rows that have text. Name is what messages call File. Separator is a
%   code, or `arff`.

csv_rows(File, Name, Extent, Separator, Rows) :-
    permit_file(Name),
    native_csv_rows(File, Extent, Read),
    (   Read = csv(Separator, Doubt, Rows)
    ->  forall(integer(Doubt), print_message(warning, mapita(latin_text(Name:Doubt))))
    ;   fault(bad_table(Name, Read))
    ).

%!  csv_facts(+File:atom, +Name:text, -Facts:list) is det.
%
%   A fact per row below the header.

csv_facts(File, Name, Facts) :-
    with_regular_file(File, Path, csv_rows(Path, File, all, Separator, Rows)),
    table_header(File, Rows, any_name, is_value(Separator), header(_, Names, _), Data),
    table_width(Rows, Width),
    catch(( check_widths(Names, Width, Data),
            maplist(fitted(Width), Data, Fitted),
            check_units(Fitted, Separator)
          ),
          bad_table(Why),
          fault(bad_table(File, Why))),
    column_types(code_type, mixed, Width, Fitted, Types),
    atom_string(Functor, Name),
    maplist(row_fact(Functor, Separator, Types), Fitted, Facts).

% Any text can name a column, so only a number is known to be a value.
any_name(Cell, column(Cell)).

is_value(Separator, _, Cell) :-
    is_number(Separator, Cell).

check_widths(Names, Width, Rows) :-
    length(Names, Count),
    (   Width > Count,
        member(Number-Cells, Rows),
        table_width([Number-Cells], Found),
        Found > Count
    ->  throw(bad_table(width(Number, Found, Count)))
    ;   true
    ).

fitted(Width, Number-Cells, Number-Fields) :-
    length(Fields, Width),
    (   append(Fields, _, Cells)
    ->  true
    ;   length(Cells, Found),
        throw(bad_table(width(Number, Found, Width)))
    ).

% A row of units has text above a column of numbers, and nothing like a value above the other columns.
check_units(Rows, Separator) :-
    (   Rows = [Number-Cells|Below],
        \+ ( member(Cell, Cells), is_number(Separator, Cell) ),
        length(Cells, Width),
        column_types(content_type(Separator), empty, Width, Below, Types),
        maplist(cell_kind, Cells, Types, Kinds),
        memberchk(unit, Kinds),
        \+ memberchk(value, Kinds)
    ->  throw(bad_table(units(Number)))
    ;   true
    ).

cell_kind(Cell, Type, Kind) :-
    (   is_missing(Cell)
    ->  Kind = neither
    ;   Type == numbers
    ->  Kind = unit
    ;   string_lower(Cell, Lower),
        member(Start, ["-", "(", "[", "unit", "text"]),
        string_concat(Start, _, Lower)
    ->  Kind = neither
    ;   Kind = value
    ).

is_number(Separator, Cell) :-
    cell_number(Separator, Cell, _).

% Each column starts with the type Initial, and call(Update, Cell, Type0, Type) takes in a cell.
column_types(Update, Initial, Width, Rows, Types) :-
    length(Types0, Width),
    maplist(=(Initial), Types0),
    foldl(row_types(Update), Rows, Types0, Types).

row_types(Update, _-Cells, Types0, Types) :-
    maplist(Update, Cells, Types0, Types).

content_type(Separator, Cell, Type0, Type) :-
    (   ( Type0 == text ; is_missing(Cell) )
    ->  Type = Type0
    ;   is_number(Separator, Cell)
    ->  Type = numbers
    ;   Type = text
    ).

% Digits after a leading zero are a code, as in 007.
code_type(Cell, Type0, Type) :-
    (   string_concat("0", Rest, Cell),
        Rest \== "",
        split_string(Rest, "", "0123456789", [""])
    ->  Type = text
    ;   Type = Type0
    ).

row_fact(Name, Separator, Types, _-Cells, Fact) :-
    maplist(cell_value(Separator), Types, Cells, Values),
    Fact =.. [Name|Values].

cell_value(Separator, Type, Cell, Value) :-
    (   Type == mixed,
        cell_number(Separator, Cell, Number)
    ->  Value = Number
    ;   atom_string(Value, Cell)
    ).

% Spreadsheets use semicolons where the comma is the decimal mark. Prolog would also take 0x1A and 0'a.
cell_number(Separator, Cell, Number) :-
    (   Separator == 0';,
        split_string(Cell, ",", "", [Whole, Fraction])
    ->  atomics_to_string([Whole, ".", Fraction], Text)
    ;   Text = Cell
    ),
    split_string(Text, "", "0123456789+-.eE", [""]),
    \+ sub_string(Text, _, 1, 0, "."),
    (   member(Sign, ["", "-", "+"]),
        string_concat(Sign, Rest, Text),
        sub_string(Rest, 0, 1, _, ".")
    ->  atomics_to_string([Sign, "0", Rest], Complete)
    ;   Complete = Text
    ),
    catch(number_string(Number, Complete), error(_, _), fail).
