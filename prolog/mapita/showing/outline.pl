:- module(mapita_outline,
          [ network_outline/2,          % +Module, -Variables
            network_table/3,            % +Module, +Node, -Rows
            predicate_links/2,          % +Module, -Links
            model_sources/2             % +Module, -Files
          ]).
:- set_module(base(system)).
:- use_module('../asking/names', [model_names/3, is_program_goal/2]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/items', [item/3, item_head/2]).
:- use_module('../base/lookups', [pairs_trie/2]).
:- use_module('../base/native', [native_network/2, native_node/4, native_parents/3, native_table/3]).
:- use_module('../reading/networks', [module_network/2, module_structure/2]).

/** <module> What a model is made of: its variables, its predicates and its files
*/

%!  network_outline(+Module:atom, -Variables:list) is det.
%
%   Each is variable(Name, States, Parents, IsDecision), with strings and the places of the parents.

network_outline(Module, Variables) :-
    findall(Variable, network_variable(Module, Variable), Variables).

network_variable(Module, variable(Text, States, Parents, IsDecision)) :-
    module_structure(Module, Network),
    native_network(Network, network(Count, _, _, _)),
    native_network(Network, decisions(Pairs)),
    pairs_trie(Pairs, Decisions),
    Last is Count - 1,
    between(0, Last, Node),
    native_node(Network, Node, Name, Compound),
    atom_string(Name, Text),
    findall(Label, ( arg(_, Compound, State), atom_string(State, Label) ), States),
    (   trie_lookup(Decisions, Node, Parents)
    ->  IsDecision = true
    ;   IsDecision = false,
        native_parents(Network, Node, Parents)
    ).

%!  network_table(+Module:atom, +Node:nonneg, -Rows:list(list(float))) is det.

network_table(Module, Node, Rows) :-
    module_network(Module, Network),
    ( native_table(Network, Node, Rows) -> true ; fault(markov('show a conditional table')) ).

%!  predicate_links(+Module:atom, -Links:list(list(string))) is det.
%
%   [Head] for each predicate, and [Head, Called] where its bodies name another, or a network's variable.

predicate_links(Module, Links) :-
    model_names(Module, none, Names),
    findall(Link, link(Module, Names, Link), Repeated),
    sort(Repeated, Links).

link(Module, Names, Link) :-
    item(Module, Item, _),
    item_head(Item, Head),
    \+ functor(Item, network, _),
    \+ ( functor(Head, Name, _), memberchk(Name, [query, evidence]) ),
    node_text(Names, Head, Caller),
    (   Link = [Caller]
    ;   ( Item = rule(_, Body) ; Item = choice(_, _, Body, _) ),
        called(Names, Body, Called),
        Link = [Caller, Called]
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
    is_program_goal(Names, Goal),
    functor(Goal, Name, Arity),
    (   Goal = value(Variable, _),
        atomic(Variable)
    ->  atom_string(Variable, Text)
    ;   Arity =:= 0
    ->  atom_string(Name, Text)
    ;   format(string(Text), '~w/~d', [Name, Arity])
    ).

%!  model_sources(+Module:atom, -Files:list(atom)) is det.
%
%   Files are all that this process has read, but for those of Prolog and of the pack beside it.

model_sources(Module, Files) :-
    findall(File, file_read(Module, File), Repeated),
    sort(Repeated, Files).

file_read(Module, File) :-
    item(Module, read(File), _).
file_read(Module, File) :-
    item(Module, _, File:_),
    exists_file(File).
file_read(_, File) :-
    source_file(Source),
    ( File = Source ; source_file_property(Source, includes(File, _)) ),
    exists_file(File),
    current_prolog_flag(home, Home),
    file_directory_name(Home, Engine),
    \+ sub_atom(File, 0, _, _, Engine).
