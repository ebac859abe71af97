:- module(mapita_sheets,
          [ sheet_rows/5,               % +File, +Name, +Extent, -Separator, -Rows
            sheet_facts/3               % +File, +Name, -Facts
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/gate', [permit_file/1]).
:- use_module('../base/native', [native_sheet/3]).
:- use_module(text, [with_regular_file/3]).
:- use_module(library(apply), [exclude/3, foldl/4, maplist/2, maplist/3, maplist/4]).
:- use_module(library(lists), [append/3, member/2, nth1/3]).

/** <module> CSV files, and their rows as facts
*/

%!  sheet_rows(+File:atom, +Name:atom, +Extent:oneof([all,sample]), -Separator:code, -Rows:list(pair)) is det.
%
%   Rows holds Number-Cells for the rows that have text. Name is what messages call File.

sheet_rows(File, Name, Extent, Separator, Rows) :-
    permit_file(Name),
    native_sheet(File, Extent, Read),
    (   Read = sheet(Separator, Doubt, Rows)
    ->  forall(integer(Doubt), print_message(warning, mapita(latin_text(Name:Doubt))))
    ;   fault(bad_table(Name, Read))
    ).

%!  sheet_facts(+File:atom, +Name:text, -Facts:list) is det.
%
%   A fact per row below the header.

sheet_facts(File, Name, Facts) :-
    with_regular_file(File, Path, sheet_rows(Path, File, all, Separator, Rows)),
    foldl(wider, Rows, 0, Width),
    catch(( below_header(Rows, Width, Separator, Data),
            maplist(fitted(Width), Data, Fitted),
            check_units(Fitted, Separator)
          ),
          bad_table(Why),
          fault(bad_table(File, Why))),
    findall(Type, ( between(1, Width, Column), column_type(Fitted, Column, Type) ), Types),
    atom_string(Functor, Name),
    maplist(row_fact(Functor, Separator, Types), Fitted, Facts).

wider(_-Cells, Width0, Width) :-
    foldl(last_filled, Cells, 0-0, _-Own),
    Width is max(Width0, Own).

last_filled(Cell, Place0-Last0, Place-Last) :-
    Place is Place0 + 1,
    ( Cell == "" -> Last = Last0 ; Last = Place ).

% A title has text in its first cell alone. A header may leave the first column without a name.
below_header([], _, _, _) :-
    throw(bad_table(no_header)).
below_header([Number-[First|Others]|Rows], Width, Separator, Data) :-
    wider(Number-[First|Others], 0, Own),
    (   Own == Width,
        ( Width > 1 ; \+ ( Rows = [Next-_|_], Next > Number + 1 ) )
    ->  Data = Rows
    ;   Rows = [_-Below|_],
        \+ ( member(Cell, Below), cell_number(Separator, Cell, _) ),
        (   Own == 1
        ;   Rows = [Next-_|_], Next > Number + 1
        )
    ->  (   Width == 1
        ->  throw(bad_table(unclear_header(Number)))
        ;   below_header(Rows, Width, Separator, Data)
        )
    ;   length([First|Others], Count),
        member(Long-Cells, Rows),
        wider(Long-Cells, 0, Found),
        Found > Count
    ->  throw(bad_table(width(Long, Found, Count)))
    ;   Rows = [_-Below|_],
        member(Cell, Below),
        cell_number(Separator, Cell, _)
    ->  Data = Rows
    ;   throw(bad_table(unclear_header(Number)))
    ).

fitted(Width, Number-Cells, Number-Fields) :-
    length(Fields, Width),
    (   append(Fields, _, Cells)
    ->  true
    ;   length(Cells, Found),
        throw(bad_table(width(Number, Found, Width)))
    ).

% Such a row has text above a column of numbers, and above other columns nothing like a value.
check_units(Rows, Separator) :-
    (   Rows = [Number-Cells|Below],
        \+ ( member(Cell, Cells), is_number(Separator, Cell) ),
        findall(Kind, ( nth1(Column, Cells, Cell), cell_kind(Cell, Column, Below, Separator, Kind) ), Kinds),
        memberchk(unit, Kinds),
        \+ memberchk(value, Kinds)
    ->  throw(bad_table(units(Number)))
    ;   true
    ).

cell_kind(Cell, Column, Below, Separator, Kind) :-
    \+ is_missing(Cell),
    (   findall(Own, ( member(_-Others, Below), nth1(Column, Others, Own) ), All),
        exclude(is_missing, All, [One|More]),
        maplist(is_number(Separator), [One|More])
    ->  Kind = unit
    ;   string_lower(Cell, Lower),
        \+ ( member(Start, ["-", "(", "[", "unit", "text"]), string_concat(Start, _, Lower) ),
        Kind = value
    ).

is_missing(Cell) :-
    string_lower(Cell, Lower),
    memberchk(Lower, ["", "?", "na", "n/a", "nan", "null", "none", "unknown"]).

is_number(Separator, Cell) :-
    cell_number(Separator, Cell, _).

% Digits after a leading zero are a code, as in 007.
column_type(Rows, Column, Type) :-
    (   member(_-Cells, Rows),
        nth1(Column, Cells, Cell),
        string_concat("0", Rest, Cell),
        Rest \== "",
        split_string(Rest, "", "0123456789", [""])
    ->  Type = text
    ;   Type = mixed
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
