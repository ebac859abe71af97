:- module(mapita_edits,
          [ editable_source/3,          % +Text, +Respelled, -Source
            edited/4,                   % +Source, +Span, +Edits, -Text
            line_end/2,                 % +Source, -LineEnd
            span/2                      % +Position, -Span
          ]).
:- set_module(base(system)).
:- use_module(library(apply), [maplist/3]).

/** <module> Replacing parts of the user's text

Prolog reads a respelled copy of a ProbLog file, in which characters have been inserted. A span is
From-To in that copy, and an edit is Span-Text. The result is made from the original.
*/

%!  editable_source(+Text:string, +Respelled:string, -Source:compound) is det.

editable_source(Text, Respelled, source(Atom, Insertions, LineEnd)) :-
    atom_string(Atom, Text),
    ( sub_atom(Atom, _, _, _, '\r\n') -> LineEnd = "\r\n" ; LineEnd = "\n" ),
    (   Text == Respelled
    ->  Places = []
    ;   maplist(string_codes, [Text, Respelled], [Original, Longer]),
        insertions(Longer, Original, 0, Places)
    ),
    compound_name_arguments(Insertions, insertions, Places).

insertions([], _, _, []).
insertions([Code|Codes], Original, Place, Insertions) :-
    Next is Place + 1,
    (   Original = [Code|Rest]
    ->  insertions(Codes, Rest, Next, Insertions)
    ;   Insertions = [Place|Later],
        insertions(Codes, Original, Next, Later)
    ).

%!  edited(+Source:compound, +Span:pair, +Edits:list(pair), -Text:string) is det.
%
%   Text is that of Span after Edits, which do not overlap. Insertions at one place keep their order.

edited(Source, From-To, Edits, Text) :-
    keysort(Edits, Sorted),
    pieces(Sorted, Source, From, To, Pieces),
    atomics_to_string(Pieces, Text).

pieces([], Source, From, To, [Piece]) :-
    slice(Source, From, To, Piece).
pieces([Start-End-New|Edits], Source, From, To, [Piece, New|Pieces]) :-
    slice(Source, From, Start, Piece),
    pieces(Edits, Source, End, To, Pieces).

slice(source(Text, Insertions, _), From, To, Piece) :-
    maplist(original_place(Insertions), [From, To], [Start, End]),
    Length is End - Start,
    sub_string(Text, Start, Length, _, Piece).

original_place(Insertions, Place, Original) :-
    compound_name_arity(Insertions, _, All),
    count_before(Insertions, Place, 0, All, Count),
    Original is Place - Count.

% A binary search. Count is known to lie between Low and High.
count_before(Insertions, Place, Low, High, Count) :-
    (   Low =:= High
    ->  Count = Low
    ;   Middle is (Low + High + 1) // 2,
        arg(Middle, Insertions, Inserted),
        (   Inserted < Place
        ->  count_before(Insertions, Place, Middle, High, Count)
        ;   Below is Middle - 1,
            count_before(Insertions, Place, Low, Below, Count)
        )
    ).

%!  line_end(+Source:compound, -LineEnd:string) is det.
%
%   LineEnd is what the text ends its lines with.

line_end(source(_, _, LineEnd), LineEnd).

%!  span(+Position:compound, -Span:pair) is det.
%
%   Position is one of the `subterm_positions` of read_term/3.

span(Position, From-To) :-
    arg(1, Position, From),
    arg(2, Position, To).
