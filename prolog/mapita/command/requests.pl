:- module(mapita_requests,
          [ answer/4                    % +Request, +Replies, -Outcome, -Fields
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/items', [item/3, item_head/2]).
:- use_module('../base/native', [native_network/2, native_network_text/4, native_node/4, native_parents/3]).
:- use_module('../base/wording', [term_text/2]).
:- use_module('../learning/saving', [model_files/3]).
:- use_module('../reading/names', [model_names/2, name_meaning/3, meant_literal/3, is_own_goal/2]).
:- use_module('../reading/networks', [module_network/2]).
:- use_module(arguments, [checked_option/4, usage_fault/2]).
:- use_module(input, [load_inputs/2]).
:- use_module(run, [run_task/5]).
:- use_module(variables, [option_goal/3]).
:- use_module(library(apply), [foldl/4, maplist/4]).
:- use_module(library(lists), [append/3, member/2]).

/** <module> What the Python package may ask

A name, a state or a cell is only ever looked up. A text becomes a goal only under the
options `query` and `evidence`, which the package uses for what its user marks as a goal.
*/

:- dynamic loaded/2.                    % Sources, Names

%!  answer(+Request:callable, +Replies:stream, -Outcome:atom, -Fields:list(pair)) is semidet.

answer(load(Pairs, Limits), _, exact, [files-Files, networks-Networks]) :-
    findall(Name-File, ( member([A, B], Pairs), atom_string(Name, A), atom_string(File, B) ), Sources),
    findall('depth-limit'(Limit), member(Limit, Limits), Options),
    load_inputs(Sources, Options),
    model_names(user, Names),
    assertz(loaded(Sources, Names)),
    findall(Text, ( file_read(File), atom_string(File, Text) ), Repeated),
    sort(Repeated, Files),
    findall(Text, ( item(user, network(_, _, _), File:_), atom_string(File, Text) ), Networks).
answer(variables, _, exact, [variables-Variables]) :-
    findall(Object, variable_object(Object), Variables).
answer(links, _, exact, [links-Links]) :-
    findall(Link, link(Link), Repeated),
    sort(Repeated, Links).
answer(columns(Texts), _, exact, [known-Known]) :-
    loaded(_, Names),
    findall(Truth, ( member(Text, Texts), ( name_meaning(Names, Text, _) -> Truth = true ; Truth = false ) ), Known).
answer(network(Text, Format), _, exact, [text-Written]) :-
    atom_string(Name, Text),
    model_files(user, [], Files),
    memberchk(network(Name, Nodes), Files),
    module_network(user, Network),
    forall(native_network(Network, network(_, _, true, _)), usage_fault('A Markov network can only be saved as UAI', [])),
    ( native_network_text(Network, Nodes, Format, Written) -> true ; fault(unspellable(Name)) ).
answer(ask(Text, Given), Replies, Outcome, [header-Header]) :-
    atom_string(Task, Text),
    loaded(Sources, Names),
    foldl(options(Task, Names), Given, Options, []),
    get_time(Start),
    run_task(Task, Sources, [start(Start), json(true), header(Header)|Options], Replies, Outcome),
    ignore(Header = []).

file_read(File) :-
    item(user, read(File), _).
file_read(File) :-
    item(user, _, File:_),
    exists_file(File).
file_read(File) :-
    source_file(Source),
    ( File = Source ; source_file_property(Source, includes(File, _)) ),
    exists_file(File),
    current_prolog_flag(home, Home),
    file_directory_name(Home, Engine),
    \+ sub_atom(File, 0, _, _, Engine).

variable_object(object([name-Name, states-States, atoms-Atoms, parents-Parents])) :-
    module_network(user, Network),
    native_network(Network, network(Count, _, _, _)),
    Last is Count - 1,
    between(0, Last, Node),
    native_node(Network, Node, Own, Compound),
    atom_string(Own, Name),
    findall(Text, ( arg(_, Compound, State), atom_string(State, Text) ), States),
    findall(Text, ( arg(_, Compound, State), term_text(value(Own, State), Text) ), Atoms),
    native_parents(Network, Node, Parents).

% [Head] for each predicate, and [Head, Called] where its bodies name another, or a variable.
link(Link) :-
    loaded(_, Names),
    item(user, Item, _),
    item_head(Item, Head),
    \+ functor(Item, network, _),
    \+ ( functor(Head, Name, _), memberchk(Name, [query, evidence]) ),
    node_text(Names, Head, Own),
    (   Link = [Own]
    ;   ( Item = rule(_, Body) ; Item = choice(_, _, Body, _) ),
        called(Names, Body, Other),
        Link = [Own, Other]
    ).

called(Names, Goal, Text) :-
    (   node_text(Names, Goal, Text)
    ->  true
    ;   compound(Goal),
        Goal \= [_|_],
        arg(_, Goal, Part),
        called(Names, Part, Text)
    ).

node_text(Names, Goal, Text) :-
    is_own_goal(Names, Goal),
    functor(Goal, Name, Arity),
    (   Goal = value(Variable, _),
        atomic(Variable)
    ->  atom_string(Variable, Text)
    ;   Arity =:= 0
    ->  atom_string(Name, Text)
    ;   format(string(Text), '~w/~d', [Name, Arity])
    ).

options(Task, Names, [Text|Arguments], Options, Tail) :-
    atom_string(Kind, Text),
    option_list(Kind, Arguments, Task, Names, Own),
    append(Own, Tail, Options).

option_list(observe, [Name, Cell], _, Names, Options) :-
    !,
    literals(Names, Name, Cell, Literals),
    findall(observed(Literal), member(Literal, Literals), Options).
option_list(do, [Name, Cell], _, Names, Options) :-
    !,
    literals(Names, Name, Cell, Literals),
    findall(observed(do(Literal)), member(Literal, Literals), Options).
option_list(report, [Name, Cells, Chances], _, Names, Options) :-
    !,
    meaning(Names, Name, Meaning),
    ( Meaning = variable(Variable, States) -> findall(value(Variable, State), arg(_, States, State), All) ; Meaning = atom(Atom), All = [Atom, \+ Atom] ),
    ( Cells == [] -> Listed = All ; foldl(more_literals(Meaning), Cells, Listed, []) ),
    (   msort(Listed, Sorted),
        msort(All, Sorted),
        maplist(report, Listed, Chances, Options)
    ->  true
    ;   usage_fault('The likelihood of ~w needs one chance for each of its states', [Name])
    ).
option_list(asked, [Text], _, Names, [query(Query)]) :-
    !,
    atom_string(Query, Text),
    option_goal(query, Query, Goal),
    ( is_question(Names, Goal) -> true ; fault(unknown_name(Text)) ).
option_list(table, [Text, File], _, _, [style(Style), answers_to(File)]) :-
    !,
    atom_string(Style, Text).
option_list(Flag, [Text], Task, _, [Option]) :-
    atom_string(Word, Text),
    checked_option(Task, Flag, Word, Option).

report(Literal, Chance, observed(Report)) :-
    ( Literal = (\+ Atom) -> Report = '$likelihood'(Atom, 1, Chance) ; Report = '$likelihood'(Literal, Chance, 1) ).

meaning(Names, Name, Meaning) :-
    ( name_meaning(Names, Name, Meaning) -> true ; fault(unknown_name(Name)) ).

literals(Names, Name, Cell, Literals) :-
    meaning(Names, Name, Meaning),
    more_literals(Meaning, Cell, Literals, []).

more_literals(Meaning, Cell, [Literal|Tail], Tail) :-
    meant_literal(Meaning, Cell, Literal).

is_question(Names, Goal) :-
    (   nonvar(Goal),
        ( Goal = (_, _) ; Goal = (_ ; _) ; Goal = (\+ _) )
    ->  forall(arg(_, Goal, Part), is_question(Names, Part))
    ;   is_own_goal(Names, Goal)
    ).
