:- module(mapita_layers,
          [ layer_fields/2              % +Description, -Fields
          ]).
:- set_module(base(system)).
:- use_module('../asking/names', [state_label/2]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [member/2]).

/** <module> A layer, as python/mapita/_layer.py hears of it
*/

%!  layer_fields(+Description:compound, -Fields:list(pair)) is det.

layer_fields(layer(Nets, Outputs, Literals), [nets-Objects, outputs-Outputs, literals-Tables]) :-
    maplist(net_object, Nets, Objects),
    findall(object(Pairs), member(Pairs, Literals), Tables).

net_object(net(Net, Shape, Groundings), object([name-Name, values-Count, groundings-Lists, draws-Draws])) :-
    atom_string(Net, Name),
    ( Shape = values(Count) -> true ; Count = null ),
    findall(List, ( member(Arguments-_, Groundings), maplist(argument, Arguments, List) ), Lists),
    findall(Length, ( member(_-Variables, Groundings), length(Variables, Length) ), Draws).

% A number goes as text too, as JSON has no integers of any size.
argument(Term, [Kind, Text]) :-
    state_label(Term, Text),
    ( integer(Term) -> Kind = "int" ; float(Term), abs(Term) < inf -> Kind = "float" ; Kind = "str" ).
