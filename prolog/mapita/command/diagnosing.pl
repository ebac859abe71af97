:- module(mapita_diagnosing,
          [ diagnosis_json/2,           % +Result, -Json
            diagnosis_reply/3,          % +Result, -Fields, -Rows
            show_diagnosis/1            % +Result
          ]).
:- set_module(base(system)).
:- use_module('../asking/findings', [goal_text/2]).
:- use_module('../asking/terms', [wide_float/2, wide_log/2]).
:- use_module('../base/wording', [log_probability_text/2]).
:- use_module(library(apply), [exclude/3, maplist/3]).
:- use_module(library(lists), [append/3, max_list/2, member/2, nth1/3]).

/** <module> The results of asking/diagnosis.pl, as JSON and as a table with bars
*/

most_lines(20).
longest_bar(24).

%!  diagnosis_json(+Result:compound, -Json:compound) is det.

diagnosis_json(sensitivity(_, Wide, Rows), object([probability-P, parameters-Objects])) :-
    wide_float(Wide, P),
    findall(object([name-Name, value-Value, derivative-Slope]), member(parameter(Name, Value, Slope), Rows), Objects).
diagnosis_json(influence(_, _, Rows), object(Pairs)) :-
    maplist(named, Rows, Pairs).
diagnosis_json(next_test(_, Rows), object(Pairs)) :-
    maplist(named, Rows, Pairs).

named(Goal-Number, Text-Number) :-
    goal_text(Goal, Text).

%!  diagnosis_reply(+Result:compound, -Fields:list(pair), -Rows) is det.
%
%   For python/mapita/_diagnosis.py.

diagnosis_reply(json(Bytes), [], none-Bytes) :-
    !.
diagnosis_reply(Result, [rows-Json|Fields], none) :-
    diagnosis_json(Result, Json),
    findall(probability-P, ( Result = influence(_, Wide, _), wide_float(Wide, P) ), Fields).

%!  show_diagnosis(+Result:compound) is det.

show_diagnosis(sensitivity(Query, Wide, Rows)) :-
    show_probability(Query, Wide),
    findall(line(Name, [Value, Slope], Slope), member(parameter(Name, Value, Slope), Rows), All),
    exclude(subsumes_term(line(_, _, 0.0)), All, Lines),
    show_lines(["Parameter", "value", "derivative"], Lines, 'No parameter moves it').
show_diagnosis(influence(Query, Wide, Rows)) :-
    show_probability(Query, Wide),
    wide_float(Wide, P),
    findall(line(Name, [Without, Effect], Effect), ( member(Row, Rows), named(Row, Name-Without), Effect is P - Without ), Lines),
    show_lines(["Finding", "without it", "effect"], Lines, 'There is no evidence').
show_diagnosis(next_test(Variable, Rows)) :-
    goal_text(Variable, Text),
    format('What each test would tell about ~w~n', [Text]),
    findall(line(Name, [Bits], Bits), ( member(Row, Rows), named(Row, Name-Bits) ), Lines),
    show_lines(["Test", "bits"], Lines, 'Nothing is left to test').

show_probability(Query, Wide) :-
    goal_text(Query, Name),
    wide_log(Wide, Log),
    log_probability_text(Log, Text),
    format('Probability ~w of ~w~n', [Text, Name]).

% A line is line(Name, Numbers, Bar), and the first has the longest bar.
show_lines(_, [], Nothing) :-
    !,
    format('~w.~n', [Nothing]).
show_lines(Header, All, _) :-
    most_lines(Most),
    ( length(Lines, Most), append(Lines, Rest, All) -> true ; Lines-Rest = All-[] ),
    Lines = [line(_, _, Largest)|_],
    findall([Name|Texts]-Bar,
            ( member(line(Name, Numbers, Size), Lines), maplist(number_text, Numbers, Texts), bar(Size, Largest, Bar) ),
            Rows),
    Table = [Header-""|Rows],
    findall(Width, ( nth1(Place, Header, _), column_width(Table, Place, Width) ), [First|Widths]),
    forall(member([Name|Texts]-Bar, Table),
           ( format('  ~|~w~t~*+', [Name, First]),
             maplist(show_cell, Texts, Widths),
             format('~w~n', [Bar])
           )),
    forall(( length(Rest, Count), Count > 0 ), format('  and ~D more, which --json lists~n', [Count])).

show_cell(Text, Width) :-
    format('  ~|~t~w~*+', [Text, Width]).

column_width(Table, Place, Width) :-
    findall(Length, ( member(Cells-_, Table), nth1(Place, Cells, Cell), string_length(Cell, Length) ), Lengths),
    max_list(Lengths, Width).

number_text(Number, Text) :-
    format(string(Text), '~6g', [Number]).

bar(Size, Largest, Bar) :-
    longest_bar(Longest),
    ( Largest =:= 0 -> Length = 0 ; Length is round(abs(Size/Largest)*Longest) ),
    ( Size < 0 -> Mark = 0'- ; Mark = 0'+ ),
    ( Length =:= 0 -> Bar = "" ; format(string(Bar), '  ~*c', [Length, Mark]) ).
