:- module(test_csv, []).
:- encoding(utf8).
:- use_module(library(plunit)).
:- use_module(library(process)).
:- use_module(library(mapita)).
:- use_module(helpers).

/** <module> CSV files as cases and as facts: headers, encodings, limits and pipes
*/

with_table(Lines, Options, Path, Goal) :-
    with_folder(Folder, ( directory_file_path(Folder, 't.csv', Path), write_file(Path, Lines, Options), Goal )).

% Per case, the probability of wet.
answers(Lines, Options, Ps, Messages) :-
    program(["rain:0.5.", "wind:0.5.", "wet:0.9 :- rain.", "wet:0.2 :- \\+ rain."], M),
    with_table(Lines, Options, Path, messages_of(answer_cases(M:prob([wet]), true, file(Path), Answers), Messages)),
    findall(P, member(optimal([wet-P]), Answers), Ps).

refused(Lines, Words) :-
    raises(answers(Lines, [], _, _), ["t.csv"|Words]).

facts(Lines, Facts) :-
    with_table(Lines, [], Path, mapita_csv:csv_facts(Path, f, Facts)).

repeated(Text, Count, Long) :-
    length(Parts, Count),
    maplist(=(Text), Parts),
    atomics_to_string(Parts, Long).

wide_table(Count, [Header, Row]) :-
    findall(Name, ( between(1, Count, Place), format(string(Name), ",c~d", [Place]) ), Names),
    atomics_to_string(["rain"|Names], Header),
    repeated(",x", Count, Cells),
    string_concat("yes", Cells, Row).

inferences(Goal, Count) :-
    statistics(inferences, Before),
    once(Goal),
    statistics(inferences, After),
    Count is After - Before.

as_cases(Lines) :-
    answers(Lines, [], [P], _),
    near(P, 0.9).

as_facts([Header, Row]) :-
    facts([Header, Row, Row], [_, _]).

:- begin_tests(csv).

test(titles_above_cases, forall(member(Title, [[], ["Weather,,"], ["rain"], ["rain,,", ""], ["Made by,Ann,May", "1"]]))) :-
    append(Title, ["day,rain,wind", "mon,yes,no", "tue,no,"], Lines),
    answers(Lines, [], [P, Q], _),
    near(P, 0.9),
    near(Q, 0.2).

test(an_index_that_holds_a_name) :-
    answers([",rain", "wind,yes", "sun,no"], [], [P, Q], _),
    near(P, 0.9),
    near(Q, 0.2).

test(cases_above_the_header, forall(member(Row, ["fri,yes,no", "fri,,NO", "fri,1,?", "fri,yes,noo"]))) :-
    refused(["Weather", Row, "day,rain,wind", "mon,yes,no"], ["row 2 looks like data", "header is row 3"]),
    refused([Row, "day,rain,wind"], ["row 1 looks like data"]).

test(titles_above_facts, forall(member(Title, [[], ["Links"], ["Links,,", "of May,,"], ["2024"], ["Made by,Ann", ""]]))) :-
    append(Title, ["from,to,p", "a,007,0.5", "b,8,1"], Lines),
    facts(Lines, Facts),
    Facts == [f(a, '007', 0.5), f(b, '8', 1)].

test(headers_of_facts, forall(member(Header, [",name", "2023,2024", "name,"]))) :-
    facts([Header, "a,1"], Facts),
    Facts == [f(a, 1)].

test(bad_facts, forall(member(Lines-Words, [ ["3,,", "id,from,to", "4,a,b"]-"row 1 looks like data",
                                             ["a,b,", "x,y,z"]-"may be a title",
                                             ["Towns", "", "name", "x"]-"may be a title",
                                             ["a,b", "x,y", "x,y,z"]-"row 3 has 3 fields",
                                             ["a,b", "x"]-"row 2 has 1 fields",
                                             ["a,b", "-,kg", "x,2"]-"units",
                                             []-"no header"
                                           ]))) :-
    raises(facts(Lines, _), ["t.csv", Words]).

test(cost_is_linear_in_the_columns, forall(member(Read, [as_cases, as_facts]))) :-
    maplist(wide_table, [1000, 4000], [Narrow, Wide]),
    call(Read, Narrow),
    inferences(call(Read, Narrow), Few),
    inferences(call(Read, Wide), Many),
    Many < 4.5*Few.

test(messages_name_the_first_columns) :-
    wide_table(2000, Lines),
    answers(Lines, [], _, Messages),
    says(Messages, ["c1, c2,", "c10 and 1,990 more"]),
    repeated("x", 1000, Long),
    refused([Long], ["xxx..."]).

test(rows_past_the_limits) :-
    repeated("x", 1023, Piece),
    repeated(Piece, 16500, Line),
    refused(["rain", Line], ["line 2", "16 MiB"]),
    string_concat(Piece, "\n", Broken),
    repeated(Broken, 16500, Lines),
    refused(["id,rain", "\"", Lines, "\",yes"], ["line 2", "16 MiB", "quote"]),
    repeated(";", 1000, Separators),
    repeated(Separators, 1000, Cells),
    string_concat(Cells, "rain", Header),
    refused([Header], ["line 1", "million cells"]).

% Long lines are inspected in pieces, which must not split a character.
test(long_lines_of_utf8, forall(member(Start, ["", "a", "ab"]))) :-
    repeated("雨", 30000, Long),
    string_concat(Start, Long, Cell),
    facts(["name", Cell], [f(Atom)]),
    atom_string(Atom, Cell).

test(the_line_that_is_not_utf8, forall(member(Ending, ["\n", "\r\n", "\r"]))) :-
    atomic_list_concat(["town,rain", "Ulm,no", "Köln,yes"], Ending, Text),
    answers([Text], [encoding(iso_latin_1)], [_, _], Messages),
    says(Messages, ["t.csv:3", "Latin-1"]).

% The pipe holds less than is written, so the command is copying by the time that it is killed.
test(a_kill_leaves_no_copy, [condition(exists_directory('/proc/self/fd')), forall(member(Piped, [cases, program]))]) :-
    maplist(root_path, ['bin/mapita', 'examples/chest.bif'], [Command, Network]),
    memberchk(Piped-Arguments, [cases-[prob, Network, '--cases', -], program-[prob, -]]),
    current_prolog_flag(executable, Prolog),
    with_folder(Folder,
                ( process_create(Command, Arguments,
                                 [stdin(pipe(In)), process(Process), environment(['SWIPL'=Prolog, 'TMP'=Folder, 'TEMP'=Folder])]),
                  format(In, "~*c", [2000000, 0'\n]),
                  flush_output(In),
                  process_kill(Process, kill),
                  process_wait(Process, Status),
                  close(In, [force(true)]),
                  directory_files(Folder, Entries)
                )),
    Status == killed(9),
    msort(Entries, ['.', '..']).

:- end_tests(csv).
