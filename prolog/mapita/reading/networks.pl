:- module(mapita_networks,
          [ network_items/4,            % +Extension, +File, +Text, -Items
            has_network/1,              % +Module
            network_variable/4,         % +Module, +Spelling, -Name, -States
            named_state/3,              % +States, +Spelling, -State
            row_item/2                  % +Node, -Item
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/2]).
:- use_module('../base/items', [item/3]).
:- use_module('../base/native', [native_network/3]).
:- use_module(library(apply), [maplist/3, maplist/4]).
:- use_module(library(lists), [member/2]).
:- use_module(library(pairs), [pairs_keys_values/3]).

/** <module> Bayesian networks as programs

A variable is stored as the item network(node(Name, States, Parents, Rows)), with
Name-States per parent. Its rows become clauses for value/2 at the first query.
*/

%!  network_items(+Extension:atom, +File:atom, +Text:string, -Items:list(pair)) is det.

network_items(Extension, File, Text, Items) :-
    native_network(Extension, Text, Read),
    (   Read = refused(Line, Cause)
    ->  fault(bad_network(Cause), File:Line)
    ;   Extension == evid
    ->  observations(Read, File:1, Items)
    ;   Extension == query
    ->  findall(rule(query(value(Variable, _)), true)-(File:1), member(Variable, Read), Items)
    ;   maplist(named(Extension), Read, Named),
        Variables =.. [variables|Named],
        maplist(node_item(Variables, File), Read, Named, Items)
    ).

observations([], _, []).
observations([Variable, State|Numbers], Where, [rule(evidence(value(Variable, State)), true)-Where|Items]) :-
    observations(Numbers, Where, Items).

named(Extension, node(Text, Texts, _, _, _), Name-States) :-
    maplist(name_from(Extension), [Text|Texts], [Name|Names]),
    States =.. [states|Names].

name_from(bif, Text, Name) :- atom_string(Name, Text).
name_from(uai, Text, Name) :- number_string(Name, Text).

node_item(Variables, File, node(_, _, Places, Line, Rows), Name-States,
          network(node(Name, States, Parents, Table))-(File:Line)) :-
    maplist(argument_of(Variables), Places, Parents),
    Table =.. [rows|Rows].

argument_of(Term, Place, Argument) :-
    arg(Place, Term, Argument).

%!  row_item(+Node:compound, -Item:compound) is nondet.

row_item(node(Name, States, Parents, Table), Item) :-
    row_body(Parents, 0, Number, Body),
    Place is Number + 1,
    arg(Place, Table, Row),
    pairs_keys_values(Row, Possible, Weights),
    maplist(state_atom(Name, States), Possible, Atoms),
    (   Atoms = [Only]
    ->  Item = rule(Only, Body)
    ;   Item = choice(summed, fixed(Atoms, weights(Weights, none)), Body, each)
    ).

state_atom(Name, States, Place, value(Name, State)) :-
    arg(Place, States, State).

row_body([], Number, Number, true).
row_body([Name-States|Parents], Number0, Number, Body) :-
    functor(States, _, Size),
    arg(Place, States, State),
    Number1 is Number0*Size + Place - 1,
    (   Parents == []
    ->  Body-Number = value(Name, State)-Number1
    ;   Body = (value(Name, State), Rest),
        row_body(Parents, Number1, Number, Rest)
    ).

%!  has_network(+Module:atom) is semidet.

has_network(Module) :-
    \+ \+ item(Module, network(_), _).

%!  network_variable(+Module:atom, +Spelling:atomic, -Name:atomic, -States:compound) is semidet.
%!  named_state(+States:compound, +Spelling:atomic, -State:atomic) is semidet.

network_variable(Module, Spelling, Name, States) :-
    spelled_as(Spelling, Name),
    item(Module, network(node(Name, States, _, _)), _),
    !.

named_state(States, Spelling, State) :-
    spelled_as(Spelling, State),
    arg(_, States, State),
    !.

% Names are atoms, or integers in a UAI file.
spelled_as(Spelling, Name) :-
    atom_string(Spelling, Text),
    atom_string(Atom, Text),
    (   Name = Atom
    ;   atom_number(Atom, Name),
        integer(Name)
    ).
