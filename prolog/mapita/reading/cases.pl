:- module(mapita_case_files,
          [ with_case_file/5,           % +Module, +Name, +Source, -Cases, :Goal
            listed_cases/2              % +Lists, -Cases
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/native', [native_beginning/2, native_listed_cases/2, native_read/3, native_table_cases/4]).
:- use_module(csv, [csv_rows/5]).
:- use_module(equations, [spelled_goals/4, resolved_goals/3]).
:- use_module(header, [table_header/6]).
:- use_module(names, [model_names/2, name_meaning/3, meant_literal/3, is_own_atom/2, state_spellings/2, truth_word/2]).
:- use_module(text, [with_regular_file/3]).
:- use_module(library(apply), [exclude/3, foldl/5, foldl/6, maplist/3, maplist/4]).
:- use_module(library(error), [must_be/2]).
:- use_module(library(lists), [append/2, append/3, member/2, nth0/3]).
:- use_module(library(pairs), [pairs_keys_values/3]).

/** <module> Cases, from a CSV table, from ProbLog's examples or from a list

Cases is cases(Handle, Observables, Copied): the goals that they observe, and the names of
a table's other columns. A literal is twice the place of its goal, and 1 more if it is false.
*/

:- meta_predicate with_case_file(+, +, +, -, 0).

%!  with_case_file(+Module:atom, +Name:atom, +Source, -Cases:compound, :Goal) is semidet.
%
%   Calls Goal once all of the file is known to be sound. Source is as for with_regular_file/3.

with_case_file(Module, Name, Source, Cases, Goal) :-
    with_regular_file(Source, File, ( file_cases(Module, Name, File, Cases), Goal )).

file_cases(Module, Name, File, Cases) :-
    model_names(Module, Model-Loose),
    native_beginning(File, Beginning),
    (   has_examples(Beginning)
    ->  example_cases(Model, Name, File, Cases)
    ;   table_cases(Model-Loose, Name, File, Cases)
    ).

%!  listed_cases(+Lists:list(list), -Cases:compound) is det.
%
%   Each case is a list of ground goals and their negations.

listed_cases(Lists, cases(Handle, Observables, [])) :-
    must_be(list(list(callable)), Lists),
    must_be(ground, Lists),
    append(Lists, Literals),
    maplist(signed, Literals, Goals, _),
    sort(Goals, Observables),
    setup_call_cleanup(trie_new(Places),
                       ( forall(nth0(Place, Observables, Goal), trie_insert(Places, Goal, Place)),
                         maplist(maplist(literal_number(Places)), Lists, Numbers)
                       ),
                       trie_destroy(Places)),
    native_listed_cases(Numbers, Handle).

signed(Literal, Goal, Sign) :-
    ( ( Literal = (\+ Goal) ; Literal = not(Goal) ) -> Sign = 1 ; Goal-Sign = Literal-0 ).

literal_number(Places, Literal, Number) :-
    signed(Literal, Goal, Sign),
    trie_lookup(Places, Goal, Place),
    Number is 2*Place + Sign.

		 /*******************************
		 *           EXAMPLES           *
		 *******************************/

has_examples(Text) :-
    split_string(Text, "\n", " \t", Lines),
    member(Line, Lines),
    Line \== "",
    \+ sub_string(Line, 0, _, _, "%"),
    \+ is_rule(Line),
    !,
    (   sub_string(Line, 0, _, _, "evidence(")
    ->  sub_string(Text, _, _, _, ").")
    ;   sub_string(Line, 0, _, _, "/*")
    ).

is_rule(Line) :-
    sub_string(Line, 0, _, _, "---"),
    split_string(Line, "", "- \t", [""]).

example_cases(Model, Name, File, Cases) :-
    native_read(File, pl, Read),
    (   Read = read(Text, _, _)
    ->  true
    ;   fault(bad_table(Name, Read))
    ),
    split_string(Text, "\n", "", Lines),
    blocks(Lines, 1, Blocks),
    catch(foldl(example(Model), Blocks, All, 1, _), bad_table(Why), fault(bad_table(Name, Why))),
    % Dashes may stand before the first example and after the last.
    ( All = [none|Later] -> true ; Later = All ),
    ( append(Kept, [none], Later) -> true ; Kept = Later ),
    findall(Case, ( member(Own, Kept), ( Own == none -> Case = [] ; Case = Own ) ), Lists),
    listed_cases(Lists, Cases).

blocks(Lines, First, [First-Own|Blocks]) :-
    (   append(Own, [Rule|Rest], Lines),
        is_rule(Rule)
    ->  length(Own, Count),
        Next is First + Count + 1,
        blocks(Rest, Next, Blocks)
    ;   Own-Blocks = Lines-[]
    ).

example(Model, First-Lines, Case, Number, Next) :-
    atomic_list_concat(Lines, '\n', Text),
    setup_call_cleanup(open_string(Text, In),
                       catch(observations(In, Model, Number, Literals),
                             error(syntax_error(_), stream(_, Own, _, _)),
                             ( Line is First + Own - 1, throw(bad_table(example_syntax(Number, Line))) )),
                       close(In)),
    (   Literals == []
    ->  Case = none,
        ( First =:= 1 -> Next = Number ; Next is Number + 1 )
    ;   exclude(==(true), Literals, Case),
        Next is Number + 1
    ).

observations(In, Model, Number, Literals) :-
    read_term(In, Term, [variable_names(Names)]),
    (   Term == end_of_file
    ->  Literals = []
    ;   nonvar(Term),
        observation(Term, Names, Model, Literal)
    ->  Literals = [Literal|More],
        observations(In, Model, Number, More)
    ;   throw(bad_table(bad_example(Number, Term)))
    ).

observation(evidence(Goal), Names, Model, Literal) :-
    observation(evidence(Goal, true), Names, Model, Literal).
observation(evidence(Given, Truth), Names, Model, Literal) :-
    callable(Given),
    atom(Truth),
    signed(Given, Written, Sign),
    Model = model(Module, _),
    (   is_own_atom(Model, Written)
    ->  Atom = Written
    ;   spelled_goals([Written], Written, Names, Spelled),
        resolved_goals(Module, Spelled, [Atom]),
        is_own_atom(Model, Atom)
    ),
    downcase_atom(Truth, Word),
    memberchk(Word-Sign-Literal, [true-0-Atom, false-1-Atom, true-1-(\+ Atom), false-0-(\+ Atom), none-_-true]).

		 /*******************************
		 *            TABLES            *
		 *******************************/

table_cases(Names, Name, File, cases(Handle, Observables, Copied)) :-
    csv_rows(File, Name, sample, _, Rows),
    table_header(Name, Rows, name_meaning(Names), is_state, header(Number, Cells, Meanings), _),
    foldl(column, Cells, Meanings, Columns, 0-Observables, _-[]),
    native_table_cases(File, Number, Columns, Checked),
    (   Checked = cases(Blanks, Handle)
    ->  pairs_keys_values(Pairs, Columns, Cells),
        findall(Cell, member(copied-Cell, Pairs), Copied),
        exclude(==(""), Copied, Named),
        forall(Named = [_|_], print_message(warning, mapita(copied_columns(Named)))),
        forall(Blanks > 0, print_message(warning, mapita(blank_rows(Blanks))))
    ;   Checked = refused(Row, Cause),
        fault(bad_table(Name, bad_row(Row, Cause)))
    ).

is_state(Meaning, Cell) :-
    catch(meant_literal(Meaning, Cell, _), error(mapita_error(unknown_state(_, _, _)), _), fail).

column(_, Meaning, Meaning, Place, Place) :-
    atom(Meaning),
    !.
column(Name, atom(Atom), observed(Name, [true-True, false-False], Spellings), Place-[Atom|Goals], Next-Goals) :-
    !,
    True is 2*Place,
    False is True + 1,
    findall(Word-Literal, ( truth_word(Truth, Word), memberchk(Truth-Literal, [true-True, false-False]) ), Spellings),
    Next is Place + 1.
column(Name, variable(Variable, States), observed(Name, Exact, Spellings), Place-Goals, Next-Tail) :-
    findall(value(Variable, State), arg(_, States, State), Goals, Tail),
    findall(State-Literal, ( arg(Index, States, State), Literal is 2*(Place + Index - 1) ), Exact),
    state_spellings(States, Words),
    findall(Word-Literal, ( member(Word-State, Words), memberchk(State-Literal, Exact) ), Spellings),
    functor(States, _, Size),
    Next is Place + Size.
