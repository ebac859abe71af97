:- module(mapita_cases,
          [ with_cases/6,               % +Names, +Given, +Observables, +Limits, -Cases, :Goal
            case_items/3,               % +Names, +Literals, -Items
            column_role/3,              % +Names, +Text, -Role
            row_labels/3                % +Cases, +Rows, -Labels
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/guard', [permit_file/1, permit_names/1]).
:- use_module('../base/limits', [native_controls/2]).
:- use_module('../base/native', [native_file_start/2, native_census/4, native_listed_cases/2, native_table_cases/4]).
:- use_module('../reading/text', [with_regular_file/3]).
:- use_module(evidence, [goal_items/5, goal_literal/2, cell_item/4, state_literal/3, labelled_states/5]).
:- use_module(examples, [has_examples/1, example_lists/4]).
:- use_module(layout, [table_layout/5]).
:- use_module(names, [name_meaning/3, known_meaning/3, meaning_states/2, meant_state/3, similar_variable/3, state_label/2]).
:- use_module(observables, [item_entry/3, literal_number/3]).
:- use_module(resolving, [resolved_goals/3]).
:- use_module(strategies, [is_decision/2, decisions_as_settings/3]).
:- use_module(weights, [listed_weight/4, weights_role/3, check_no_weights_column/1]).
:- use_module(library(apply), [foldl/4, foldl/7, maplist/3, maplist/4, maplist/5]).
:- use_module(library(error), [must_be/2]).
:- use_module(library(lists), [member/2, nth0/3]).

/** <module> Reading a table of cases

Cases are given as one of these:

  - listed(Lists), with the literals of each case
  - file(Spec), or source(Name, Source) with a Source for with_regular_file/3
  - columns(Table, Columns, Unknown, Labeller), from Python. A column is states(Name, Cells), with the
    cell of each code, or likelihoods(Name, Labels, Count, Place) for one of Count states, whose Labels
    are as in evidence.pl, or weights(Name). Unknown are the names of the other columns.
    call(Labeller, Rows, Labels) names rows in the user's terms
  - weighted(Weights, Given), for learning. Weights is named(Column) or `default`, and a listed
    case may then be Weight-Literals

They are read as cases(Handle, Count, Columns, Labeller). A column is then Name-Role, where Role is
observe(Meaning), do(Meaning), weigh(Literal), `weights`, `copied` or `unnamed`.
*/

:- meta_predicate
    with_cases(+, +, +, +, -, 0),
    with_source(+, +, +, +, +, -, 0).

%!  with_cases(+Names:compound, +Given:compound, +Observables:compound, +Limits:compound, -Cases:compound, :Goal) is semidet.
%
%   Calls Goal once all cases are known to be sound. What they observe is added to Observables.

with_cases(Names, Given, Observables, Limits, Cases, Goal) :-
    ( Given = weighted(Weights, Source) -> true ; Weights-Source = none-Given ),
    with_source(Source, Weights, Names, Observables, Limits, Cases, Goal).

with_source(listed(Lists), Weights, Names, Observables, _, Cases, Goal) :-
    forall(Weights = named(Column), fault(weights_of_list(Column))),
    listed_cases(Names, Lists, Weights, Observables, Cases),
    once(Goal).
with_source(file(Spec), Weights, Names, Observables, Limits, Cases, Goal) :-
    permit_file(Spec),
    absolute_file_name(Spec, File, [access(read)]),
    with_source(source(File, File), Weights, Names, Observables, Limits, Cases, Goal).
with_source(source(Name, Source), Weights, Names, Observables, Limits, Cases, Goal) :-
    with_regular_file(Source, File, ( file_cases(reader(Names, Observables, Limits, Name, =), File, Weights, Cases), Goal )).
with_source(columns(Table, Given, Unknown, Labeller), Weights, Names, Observables, Limits, Cases, Goal) :-
    once(maplist(given_column(Names), Given, Columns, Cells)),
    ( Unknown = [_|_], \+ ( member(_-Role, Columns), compound(Role) ) -> fault(no_known_column(Unknown)) ; true ),
    ( memberchk(_-weights, Columns) -> true ; check_no_weights_column(Weights) ),
    table_cases(reader(Names, Observables, Limits, 'the cases', Labeller), Table, Weights, Columns, Cells, Cases),
    warn_of_copied(Names, Unknown),
    once(Goal).

%!  row_labels(+Cases:compound, +Rows:list(positive_integer), -Labels:list) is det.

row_labels(cases(_, _, _, Labeller), Rows, Labels) :-
    call(Labeller, Rows, Labels).

listed_cases(Names, Lists, Weights, Observables, cases(Handle, Count, [], =)) :-
    must_be(list, Lists),
    maplist(listed_entries(Names, Weights, Observables), Lists, Entries),
    length(Lists, Count),
    native_listed_cases(Entries, Handle).

listed_entries(Names, Weights, Observables, Case, AllEntries) :-
    listed_weight(Weights, Case, Literals, AllEntries-Entries),
    must_be(list, Literals),
    case_items(Names, Literals, Given),
    ( Weights == none -> decisions_as_settings(Names, Given, Items) ; Items = Given ),
    maplist(item_entry(Observables), Items, Entries).

%!  case_items(+Names:compound, +Literals:list, -Items:list) is det.
%
%   Literals are ground goals, their negations, interventions and soft evidence.

case_items(Names, Literals, Items) :-
    must_be(list(callable), Literals),
    permit_names(Literals),
    resolved_goals(Names, Literals, Goals),
    must_be(ground, Goals),
    foldl(goal_items(Names, []), Goals, Mixed, []),
    maplist(as_finding, Mixed, Items).

as_finding(Item, Finding) :-
    ( Item = holds(Goal) -> goal_literal(Goal, Literal), Finding = observed(Literal) ; Finding = Item ).

file_cases(Reader, File, Weights, Cases) :-
    Reader = reader(Names, Observables, _, Name, _),
    native_file_start(File, Beginning),
    (   has_examples(Beginning)
    ->  check_no_weights_column(Weights),
        example_lists(Names, Name, File, Lists),
        listed_cases(Names, Lists, Weights, Observables, Cases)
    ;   table_layout(File, Name, column_role(Names), is_cell, layout(Source, Header, Roles)),
        ( is_from_netica(Name, Beginning) -> Texts = netica ; Texts = texts ),
        maplist(file_column(Texts), Header, Roles, Named, Cells),
        weights_role(Weights, Named, Columns),
        table_cases(Reader, Source, Weights, Columns, Cells, Cases)
    ).

is_from_netica(Name, Beginning) :-
    ( downcase_atom(Name, Lower), file_name_extension(_, cas, Lower) ; sub_string(Beginning, _, _, _, "[CASE-1]") ),
    !.

file_column(Texts, Name, Role, Name-Role, Texts).

given_column(Names, states(Name, Cells), Name-Role, Codes) :-
    ( column_role(Names, Name, Meant) -> Role = Meant ; fault(unknown_name(Name)) ),
    compound_name_arguments(Codes, cells, Cells).
given_column(_, weights(Name), Name-weights, texts).
given_column(Names, likelihoods(Name, Labels, Count, Place), Name-weigh(Literal), texts) :-
    known_meaning(Names, Name, Meaning),
    labelled_states(Name, Meaning, Labels, Count, States),
    nth0(Place, States, State),
    state_literal(Meaning, State, Literal).

%!  column_role(+Names:compound, +Text:string, -Role:compound) is semidet.

column_role(Names, Text, Role) :-
    (   name_meaning(Names, Text, Meaning)
    ->  Role = observe(Meaning)
    ;   wrapped("do(", Text, Inner)
    ->  known_meaning(Names, Inner, Meaning),
        Role = do(Meaning)
    ;   wrapped("likelihood(", Text, Inner)
    ->  ( named_literal(Names, Inner, Literal) -> Role = weigh(Literal) ; fault(unknown_likelihood(Text)) )
    ).

wrapped(Opening, Text, Inner) :-
    string_concat(Opening, Rest, Text),
    string_concat(Inner, ")", Rest).

named_literal(Names, Text, Literal) :-
    (   name_meaning(Names, Text, atom(Atom))
    ->  Meaning-State = atom(Atom)-true
    ;   sub_string(Text, Before, _, After, "="),
        sub_string(Text, 0, Before, _, Name),
        sub_string(Text, _, After, 0, Cell),
        name_meaning(Names, Name, Meaning),
        meant_state(Meaning, Cell, State)
    ),
    !,
    state_literal(Meaning, State, Literal).

is_cell(state, Role, Cell) :-
    (   Role = weigh(_)
    ->  catch(number_string(_, Cell), error(_, _), fail)
    ;   arg(1, Role, Meaning),
        ( meant_state(Meaning, Cell, _) -> true ; indexed_state(Meaning, Cell, _) )
    ).
is_cell(gap, Role, Cell) :-
    ( Role = weigh(_) -> memberchk(Cell, ["", "?", "*", "NA"]) ; is_gap(Role, Cell) ).

% Netica may write #0 for the first state of a network's variable.
indexed_state(variable(Name, States), Cell, State) :-
    atomic(Name),
    string(Cell),
    string_concat("#", Digits, Cell),
    split_string(Digits, "", "0123456789", [""]),
    number_string(Index, Digits),
    functor(States, _, Count),
    Index < Count,
    Place is Index + 1,
    arg(Place, States, State).

% Netica may leave out the #. Its 0 is then the first state, even if that is yes.
is_unclear_index(Meaning, Cell) :-
    string_concat("#", Cell, Indexed),
    indexed_state(Meaning, Indexed, ByIndex),
    meant_state(Meaning, Cell, State),
    State \== ByIndex,
    \+ state_label(State, Cell).

% Cells says per column what the texts of its census are: `texts`, those of `netica`, or the codes of these cells.
table_cases(Reader, Source, Weights, Given, Cells, cases(Handle, Count, Given, Labeller)) :-
    Reader = reader(Names, _, Limits, _, Labeller),
    ( Weights == none -> maplist(decision_column(Names), Given, Columns) ; Columns = Given ),
    maplist(census_role, Columns, Roles),
    native_controls(Limits, Controls),
    native_census(Source, Controls, Roles, Census),
    (   Census = census(Table, Count, Blanks, Distinct)
    ->  true
    ;   Census = refused(Row, Cause)
    ->  refuse_row(Reader, Row-Cause)
    ;   Census = bad_number(Row, Place, Text),
        nth0(Place, Columns, Name-Role),
        ( Role == weights -> Cause = no_weight(Name, Text) ; Cause = no_likelihood(Name, Text) ),
        refuse_row(Reader, Row-Cause)
    ),
    foldl(native_column(Reader), Columns, Cells, Distinct, Native, Faults, []),
    ( keysort(Faults, [First|_]) -> refuse_row(Reader, First) ; true ),
    native_table_cases(Table, Native, Count, Handle),
    findall(Name, ( member(Name-copied, Columns), Name \== "" ), Copied),
    warn_of_copied(Names, Copied),
    forall(Blanks > 0, print_message(warning, mapita(blank_rows(Blanks)))).

% A column for a decision node sets it. Learning takes it as observed, as its cases have no interventions.
decision_column(Names, Name-Role0, Name-Role) :-
    ( Role0 = observe(Meaning), is_decision(Names, Meaning) -> Role = do(Meaning) ; Role = Role0 ).

warn_of_copied(Names, Copied) :-
    ( member(Name, Copied), similar_variable(Names, Name, Variable) -> Hint = Name-Variable ; Hint = none ),
    forall(Copied = [_|_], print_message(warning, mapita(copied_columns(Copied, Hint)))).

census_role(_-Role, Census) :-
    ( atom(Role) -> Census = Role ; Role = weigh(_) -> Census = likelihoods ; Census = states ).

refuse_row(reader(_, _, _, Name, Labeller), Row-Cause) :-
    call(Labeller, [Row], [Label]),
    fault(bad_table(Name, bad_row(Label, Cause))).

native_column(Reader, Name-Role, Cells, Distinct, Native, Faults, Tail) :-
    Reader = reader(Names, Observables, _, _, _),
    (   atom(Role)
    ->  Native-Faults = Role-Tail
    ;   Role = weigh(Literal)
    ->  literal_number(Observables, Literal, Number),
        Native-Faults = likelihoods(Number)-Tail
    ;   arg(1, Role, Meaning),
        meaning_states(Meaning, States),
        % A column counts even for the states that no row has, so the output's columns depend on the header alone.
        forall(( Role = observe(_), member(State, States), state_literal(Meaning, State, Literal) ),
               literal_number(Observables, Literal, _)),
        keysort(Distinct, Sorted),
        cell_entries(Sorted, column(Names, Observables, Role, Cells), Entries, Unknown),
        Native = states(Entries),
        findall(Row-Cause, ( member(Row-Cell, Unknown), cell_fault(Name, Meaning, States, Cell, Cause) ), Faults, Tail)
    ).

cell_fault(Name, Meaning, States, Cell, Cause) :-
    ( string(Cell), is_unclear_index(Meaning, Cell) -> Cause = unclear_index(Name, Cell) ; Cause = no_state(Name, Cell, States) ).

% Stops at the first cell that is no state.
cell_entries([], _, [], []).
cell_entries([Row-Text|Distinct], Column, Entries, Unknown) :-
    Column = column(Names, Observables, Role, Cells),
    arg(1, Role, Meaning),
    (   compound(Cells)
    ->  number_string(Code, Text),
        Place is Code + 1,
        arg(Place, Cells, Cell)
    ;   indexed_state(Meaning, Text, State),
        \+ meant_state(Meaning, Text, _)
    ->  state_label(State, Cell)
    ;   Cell = Text
    ),
    (   is_gap(Role, Cell)
    ->  cell_entries(Distinct, Column, Entries, Unknown)
    ;   \+ ( Cells == netica, is_unclear_index(Meaning, Cell) ),
        catch(cell_item(Names, Role, Cell, Item), error(mapita_error(unknown_state(_, _, _)), _), fail)
    ->  item_entry(Observables, Item, Entry),
        Entries = [Text-Entry|More],
        cell_entries(Distinct, Column, More, Unknown)
    ;   Entries-Unknown = []-[Row-Cell]
    ).

is_gap(Role, Cell) :-
    string(Cell),
    split_string(Cell, "", " ", [Bare]),
    string_lower(Bare, Lower),
    memberchk(Lower, ["", "?", "*", "na", "nan"]),
    arg(1, Role, Meaning),
    (   meant_state(Meaning, Cell, State)
    ->  memberchk(Bare, ["", "?", "*", "NA", "NaN"]),
        \+ state_label(State, Bare)
    ;   true
    ).
