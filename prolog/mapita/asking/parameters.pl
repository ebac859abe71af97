:- module(mapita_parameters,
          [ clause_parameters/2         % +G, -Parameters
          ]).
:- set_module(base(system)).
:- use_module('../base/wording', [conjuncts/2, term_text/2]).
:- use_module('../deriving/grounding', [grounding_handle/2, grounding_variable/3]).
:- use_module('../reading/distribution', [spread_values/2]).
:- use_module('../reading/networks', [has_network/1]).
:- use_module('../translating/program', [written_choice/4]).
:- use_module(schema, [state_text/2]).
:- use_module(terms, [choice_heads/3]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [nth0/3]).
:- use_module(library(pairs), [group_pairs_by_key/2, pairs_values/2]).

/** <module> The numbers in a program's clauses, and their names

A number that a clause spells out is one parameter for all groundings. One that the body computes is one per grounding.
*/

%!  clause_parameters(+G:compound, -Parameters:list) is det.
%
%   Each is parameter(Name, Value, Uses), with Variable-Place for the heads that it is the probability of.

clause_parameters(G, Parameters) :-
    findall(Key-(use(Naming, P)-(Variable-Place)),
            ( grounding_variable(G, Variable, Choice),
              Choice = choice(Rule, Kind, _, _, _),
              Kind \== report,
              choice_heads(Choice, all, Heads),
              nth0(Place, Heads, Head:P),
              Head \== '',
              identity(G, Choice, Variable, Place, Head, Instance, Naming),
              ( Instance = switch(_) -> Key = Rule-Instance ; Key = Rule-place(Instance, Place) )
            ),
            Uses),
    keysort(Uses, Sorted),
    group_pairs_by_key(Sorted, Groups),
    maplist(parameter, Groups, Parameters).

identity(G, choice(Rule, _, Heads, Body, Bindings), Variable, Place, Head, Instance, Naming) :-
    grounding_handle(G, Handle),
    (   Body == true,
        Bindings == [],
        ground(Head)
    ->  Instance-Naming = Variable-head(Head)
    ;   subsumes_term(spread('$msw'(_, _, _), _, _, _), Heads)
    ->  Instance-Naming = switch(Head)-head(Head)
    ;   written_choice(Handle, Rule, Written, Where)
    ->  (   written_head(Written, Place, Atom)
        ->  choice_heads(choice(_, _, fixed([Atom], weights([1.0], none)), _, _), 0, [Shown:_]),
            Instance = all,
            ( Body == true -> Naming = head(Shown) ; Naming = clause(Shown, Where) )
        ;   Instance-Naming = Variable-head(Head)
        )
    ;   Instance-Naming = Variable-entry(Head, Body)
    ).

% The clause spells out the probability of this head.
written_head(fixed(Atoms, _), Place, Atom) :-
    nth0(Place, Atoms, Atom).
written_head(computed(Atoms, Annotations, _), Place, Atom) :-
    nth0(Place, Annotations, Annotation),
    ground(Annotation),
    nth0(Place, Atoms, Atom).
written_head(spread(Atom, Element, Spread, _), Place, Atom) :-
    ground(Spread),
    spread_values(Spread, Values),
    nth0(Place, Values, Element).

parameter(_-Pairs, parameter(Name, P, Uses)) :-
    Pairs = [use(Naming, P)-_|_],
    pairs_values(Pairs, Uses),
    parameter_name(Naming, Name).

parameter_name(head(Head), Name) :-
    ( subsumes_term(value(_, _), Head), has_network(user) -> state_text(Head, Name) ; term_text(Head, Name) ).
parameter_name(clause(Head, Where), Name) :-
    term_text(Head, Text),
    ( Where = Path:Line -> file_base_name(Path, File), format(string(Name), '~w at ~w:~d', [Text, File, Line]) ; Name = Text ).
parameter_name(entry(Head, Body), Name) :-
    conjuncts(Body, Parents),
    maplist(state_text, [Head|Parents], [Text|Texts]),
    atomic_list_concat(Texts, ', ', Condition),
    format(string(Name), '~w | ~w', [Text, Condition]).
