:- module(mapita_tables_of_cases,
          [ run_cases/4                 % +Subject, +Evidence, +Options, -Outcome
          ]).
:- set_module(base(system)).
:- use_module('../asking/assignment', [chosen_rule/3, choice_heads/3]).
:- use_module('../asking/cases', [with_prepared_cases/6]).
:- use_module('../base/native', [native_write_cases/4]).
:- use_module('../base/wording', [term_text/2]).
:- use_module('../deriving/grounding', [grounding_variable/3, grounding_network/4, grounding_controls/2]).
:- use_module('../reading/cases', [with_case_file/5]).
:- use_module('../reading/networks', [has_network/1, network_variable/4]).
:- use_module(arguments, [option_or/3]).
:- use_module(input, [input_source/3]).
:- use_module(json, [json_text/2]).
:- use_module(report, [rule_object/2]).
:- use_module(variables, [state_text/2]).
:- use_module(library(apply), [foldl/5, maplist/3, maplist/4]).
:- use_module(library(lists), [append/2, append/3, member/2, nth0/3]).
:- use_module(library(pairs), [group_pairs_by_key/2, pairs_values/2]).

/** <module> --cases: what the columns and the keys of the answers are called

The foreign library writes the answers.
*/

%!  run_cases(+Subject:callable, +Evidence, +Options:list, -Outcome:atom) is det.
%
%   Subject is one of states.pl, or named(Pairs) with Text-Query for marginals. Beside
%   the command's, the options are idle(Goal), style(Style), answers_to(File) and header(-Names).

run_cases(Subject, Evidence, Options, Outcome) :-
    memberchk(cases(Argument), Options),
    input_source(Argument, Name, Source),
    ( memberchk(style(Style), Options) -> true ; memberchk(json(true), Options) -> Style = json ; Style = csv ),
    (   Subject = named(Pairs)
    ->  pairs_values(Pairs, Queries),
        Asked = marginals(Queries),
        ( Style == json -> Total = false ; Total = model )
    ;   Asked = Subject,
        ( memberchk('no-posterior'(true), Options) -> Total = false ; Style == json -> Total = true ; Total = model )
    ),
    findall(Own, ( member(Option, Options), query_option(Option, Own) ), Passed),
    with_case_file(user, Name, Source, Cases,
                   with_prepared_cases(user, Asked, Evidence, Cases, [total(Total)|Passed],
                                       write_answers(Subject, Cases, Style, Options, Status))),
    memberchk(Status-Outcome, [optimal-exact, bounded-bounded, impossible-impossible, stopped-exhausted]).

query_option('time-limit'(Seconds), time_limit(Seconds)).
query_option(threads(Count), threads(Count)).
query_option(idle(Goal), idle(Goal)).

write_answers(Subject, cases(Cases, _, Copied), Style, Options, Status, prepared(G, Handle, Asked, Variables)) :-
    atom_layouts(Subject, Asked, Atoms, AtomColumns),
    maplist(variable_layout(G), Variables, Layouts, VariableColumns),
    (   Subject == all,
        grounding_network(G, Network, Shifts, _)
    ->  Rows = Network-Shifts
    ;   Rows = none
    ),
    append(AtomColumns, VariableColumns, Columns),
    header(Copied, Columns, Header),
    option_or(answers_to(File), Options, none),
    ignore(memberchk(header(Header), Options)),
    grounding_controls(G, Controls),
    native_write_cases(Handle, Controls, write(Cases, File, layout(Style, Header, Atoms, Layouts, Rows)), Status).

atom_layouts(named(Pairs), Asked, Atoms, Columns) :-
    !,
    foldl(query_layouts, Pairs, Asked, Atoms, []),
    findall(Name, member(atom(Name, _, _), Atoms), Columns).
atom_layouts(Subject, Goals, Atoms, Columns) :-
    findall(Key-Goal,
            ( member(Goal, Goals),
              ( Goal = value(Name, _), has_network(user) -> Key = variable(Name) ; Key = goal(Goal) )
            ),
            Keyed),
    group_pairs_by_key(Keyed, Groups),
    ( Subject \== all, has_network(user) -> Spell = state_text ; Spell = term_text ),
    maplist(group_layouts(Spell), Groups, Lists, Names),
    append(Lists, Atoms),
    append(Names, Columns).

query_layouts(Text-_, Query-Instances, Atoms, Tail) :-
    atom_string(Text, Own),
    (   Instances = [Only],
        Only =@= Query
    ->  Atoms = [atom(Own, none, none)|Tail]
    ;   findall(atom(Name, Own, none), ( member(Instance, Instances), term_text(Instance, Name) ), Atoms, Tail)
    ).

% A variable whose states are all asked has one column.
group_layouts(Spell, Key-Goals, Atoms, Columns) :-
    (   Key = variable(Name)
    ->  format(string(Group), '~w', [Name])
    ;   Group = none
    ),
    (   Key = variable(Name),
        network_variable(user, Name, Name, States),
        forall(arg(_, States, Each), memberchk(value(Name, Each), Goals))
    ->  findall(atom(Text, Group, Cell),
                ( member(Goal, Goals), call(Spell, Goal, Text), arg(2, Goal, State), format(string(Cell), '~w', [State]) ),
                Atoms),
        Columns = [Group]
    ;   maplist(Spell, Goals, Columns),
        findall(atom(Text, Group, none), member(Text, Columns), Atoms)
    ).

% The column of a clause is named after its heads, and a cell holds the one that is picked.
variable_layout(G, Variable, variable(Variable, Number, Values), Column) :-
    grounding_variable(G, Variable, Choice),
    Choice = choice(Number, _, _, Body, _),
    choice_heads(Choice, all, Heads),
    findall(Text, ( member(Head:_, Heads), Head \== '', term_text(Head, Text) ), Texts),
    atomic_list_concat(Texts, '; ', Names),
    (   ( Body == true ; subsumes_term('$switch_pairs'(_, _), Body) )
    ->  atom_string(Names, Column)
    ;   term_text(Body, BodyText),
        format(string(Column), '~w if ~w', [Names, BodyText])
    ),
    findall(Cell-Json,
            ( nth0(Value, Heads, Head:P),
              pick_cell(Texts, Head, Cell),
              (   P =:= 0
              ->  Json = ""
              ;   chosen_rule(G, Variable-Value, Rule),
                  rule_object(Rule, Object),
                  json_text(Object, Json)
              )
            ),
            Values).

pick_cell([_], Head, Cell) :-
    !,
    ( Head == '' -> Cell = "false" ; Cell = "true" ).
pick_cell(_, Head, Cell) :-
    ( Head == '' -> Cell = "none" ; term_text(Head, Cell) ).

header(Copied, Columns, ["row"|Header]) :-
    setup_call_cleanup(trie_new(Taken),
                       maplist(maplist(free_name(Taken)), [["row", "probability", "status"], Columns, Copied], [_, Own, Others]),
                       trie_destroy(Taken)),
    append([Others, Own, ["probability", "status"]], Header).

free_name(Taken, Name, Free) :-
    between(0, inf, Count),
    ( Count =:= 0 -> Free = Name ; format(string(Free), '~w_~d', [Name, Count]) ),
    trie_insert(Taken, Free, 0),
    !.
