:- module(test_layouts, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(helpers).

/** <module> Cases as Weka, Netica and R write them, and networks that keep their text
*/

fruit([ "// Fruit",
        "variable Ripe { type discrete [2] { yes, no }; }",
        "variable Colour { type discrete [3] { red, \"pale green\", NA }; }",
        "variable Size { type discrete [2] { 0, 1 }; }",
        "probability (Ripe) { table .4 .6; }",
        "probability (Colour) { table .7 .2 .1; }",
        "probability (Size) { table .01 .99; }"
      ]).

with_files(Name, Lines, Module, Path, Goal) :-
    gensym(layouts_, Module),
    fruit(Network),
    with_folder(Folder, ( maplist(directory_file_path(Folder), ['n.bif', Name], [File, Path]),
                          write_file(File, Network, []),
                          write_file(Path, Lines, []),
                          load_file(Module:File),
                          messages_of(Goal, _)
                        )).

% Per case, the states that it observes.
observed(Name, Lines, Cases) :-
    with_files(Name, Lines, M, Path, answer_cases(M:prob([value(_, _)]), true, file(Path), Answers)),
    findall(States,
            ( member(optimal(Pairs), Answers),
              findall(State, ( member(Variable, ['Ripe', 'Colour', 'Size']), member(value(Variable, State)-P, Pairs), P > 0.999 ), States)
            ),
            Cases).

arff(Rows, [ "% Fruit's", "@RELATION 'a, b'", "", "@attribute Ripe\t{yes, no} % why", "@attribute 'Colour' {'pale green',red,NA}",
             "@attribute note string", "@Attribute Size NUMERIC", "@data" | Rows ]).

:- begin_tests(layouts).

test(arff, forall(member(Row-States,
    [ "no,red,x,1"-[no, red, '1'],
      " ?, 'pale green' , \"it\\\"s, {50%}\", ? % why"-['pale green'],
      "?,?,?,?"-[],
      "yes\tNA\t'a\\'b'\t0"-[yes, 'NA', '0'],
      "yes,pale green,,1"-[yes, 'pale green', '1'],
      "{}"-[yes, 'pale green', '0'],
      "{0 no, 1 ?, 2 'a b',3 1}"-[no, '1'],
      "{1 red}, {3}"-[yes, red, '0']
    ]))) :-
    arff(["% first", Row, "", Row], Lines),
    observed('t.arff', Lines, Cases),
    assertion(Cases == [States, States]).

test(weights_in_arff) :-
    arff(["yes,red,x,1", "no,red,x,1, {2.5}", "{0 no} {0.5}"], Lines),
    with_files('t.arff', Lines, M, Path, learn_parameters(M:file(Path), [table(_, _, _, [[P, _]])|_])),
    near(P, 0.25).

test(bad_arff, forall(member(Row-Words,
    [ "yes,red,x"-["3 values", "4 attributes"],
      "yes,'red,x,1"-["never closed"],
      "{4 1}"-["from 0 to 3"],
      "{0 no, 0 yes}"-["twice"],
      "{0 no"-["braces"],
      "yes,blue,x,1"-["Colour has blue"]
    ]))) :-
    arff([Row], Lines),
    raises(observed('t.arff', Lines, _), [" 9:"|Words]).

test(bad_arff_headers, forall(member(Lines-Word,
    [ ["@attribute Ripe {yes,no}"]-"no line @data",
      ["@attribute bag relational", "@data"]-"relational",
      ["@attribute Is Ripe {yes,no}", "@data"]-"needs quotes",
      ["@attribute name string", "@data", "Ripe", "yes"]-"no column"
    ]))) :-
    raises(observed('t.arff', ["@relation r"|Lines], _), [Word]).

test(netica_and_r, forall(member(Lines,
    [ ["// ~->[CASE-1]->~", "", "// Ripe fruit, by Ann", "IDnum  Ripe   Colour", "1      yes    red  // why", "2      no     *"],
      ["/* Ripe", "   fruit */", "Ripe Colour", "#0 #0", "#1 ?"],
      ["IDnum\tRipe\t\tColour\t", "1\tyes\t\tred", "2\tno\t*"],
      ["IDnum\tRipe\tColour", "1\tyes\tred", "//2\tyes\tred", "3\tno\t*"],
      ["// ~->[CASE-1]->~", "IDnum,Ripe,Colour", "1,yes,red", "2,no,*"],
      ["Ripe Colour\tSize", "yes red\t*", "no *\t*"],
      ["\"Ripe\" \"Colour\"", "\"1\" \"yes\" \"red\"", "\"2\" \"no\" NA"],
      ["\"Ripe\" \"Colour\" \"a note\"", "\"A b\" TRUE \"red\" \"5\\\", or\"", "\"C\" FALSE NA \"two \"\"\nlines\""],
      ["\"\" \"Ripe\" \"Colour\"", "\"1\" \"yes\" \"red\"", "\"2\" \"no\" NA"],
      ["# Ripe fruit", "Ripe Colour", "ann yes red", "bob no ?"],
      ["\"Ripe\"\t\"Colour\"", "\"1\"\t\"yes\"\t\"red\"", "\"2\"\t\"no\"\t"],
      ["note,Ripe,Colour", "1,a,yes,red", "2,b,no,"],
      ["old Size\tRipe\tColour", "a 1\tyes\tred", "b 0\tno\t?"]
    ]))) :-
    observed('t.txt', Lines, Cases),
    assertion(Cases == [[yes, red], [no]]).

test(one_column, forall(member(Lines,
    [ ["Colour", "pale green", "NA"],
      ["\"Colour\"", "\"1\" \"pale green\"", "\"2\" \"NA\""]
    ]))) :-
    observed('t.txt', Lines, Cases),
    assertion(Cases == [['pale green'], ['NA']]).

test(what_is_unclear_is_refused, forall(member(Name-Lines-Words,
    [ 't.txt'-["Colour", "dark red"]-["has dark red"],
      't.txt'-["Ripe Colour", "yes red", "no"]-["row 3", "1 cells"],
      't.txt'-["Ripe Colour", "yes red", "no pale green"]-["row 3", "green has no name"],
      't.txt'-["Ripe Colour", "yes {red, NA}"]-["has {red, NA}"],
      't.txt'-["Ripe Colour", "yes #3"]-["has #3"],
      't.txt'-["Ripe fruit of May", "a,b", "1,2"]-["no column"],
      't.csv'-["Ripe,Size", "1,0,1", "0,1,1"]-["has no name"],
      't.cas'-["Ripe Size", "0 1"]-["Ripe has 0", "#0"]
    ]))) :-
    raises(observed(Name, Lines, _), Words).

test(a_learned_network_keeps_its_text) :-
    Start = "network \"Fruit\" { property by Ann; }\r\nvariable a { type discrete [2] {y,n}; }\r\nprobability (a) { table ",
    with_folder(Folder, ( maplist(directory_file_path(Folder), ['old.bif', 'new.bif', 'new.net'], [Old, New, Other]),
                          atomics_to_string([Start, ".5  .5; } // why\r\n"], Text),
                          write_file(Old, [Text], []),
                          gensym(layouts_, M),
                          load_file(M:Old),
                          forall(member(File, [New, Other]), learn_parameters(M:[3-[value(a, y)], [value(a, n)]], _, [output(File)])),
                          read_file_to_codes(New, Bytes, [type(binary)]),
                          read_file_to_string(Other, Converted, [])
                        )),
    format(codes(Wanted), "~w0.75  0.25; } // why\r\n", [Start]),
    assertion(Bytes == Wanted),
    says(Converted, ["data = (0.75 0.25)"]).

:- end_tests(layouts).
