:- module(mapita_parameters,
          [ clause_parameters/3         % +G, +Module, -Parameters
          ]).
:- set_module(base(system)).
:- use_module('../base/lookups', [pairs_trie/2]).
:- use_module('../base/native', [native_network/2, native_node/4]).
:- use_module('../base/wording', [conjunction/2, conjuncts/2, term_text/2]).
:- use_module('../deriving/grounding', [grounding_handle/2, grounding_row/4, grounding_variable/3]).
:- use_module('../reading/distribution', [spread_values/2]).
:- use_module('../reading/networks', [has_network/1, module_network/2, row_clause/6]).
:- use_module('../translating/program', [written_choice/4]).
:- use_module(schema, [state_text/2]).
:- use_module(terms, [choice_heads/3]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [member/2, nth0/3]).
:- use_module(library(pairs), [group_pairs_by_key/2, pairs_values/2]).

/** <module> The numbers in a program's clauses, and their names

A number that a clause spells out is one parameter for all groundings. One that the body computes is one per grounding.
Where the rows of a network are derived as clauses, the time steps that share a table share its parameters.
*/

%!  clause_parameters(+G:compound, +Module:atom, -Parameters:list) is det.
%
%   Each is parameter(Name, Value, Uses), with Variable-Place for the heads that it is the probability of.

clause_parameters(G, Module, Parameters) :-
    row_roles(G, Module, Roles),
    findall(Key-(use(Naming, P)-(Variable-Place)),
            ( grounding_variable(G, Variable, Choice),
              Choice = choice(Rule, Kind, _, _, _),
              Kind \== report,
              choice_heads(Choice, all, Heads),
              nth0(Place, Heads, Head:P),
              Head \== '',
              (   trie_lookup(Roles, Variable, Role)
              ->  Role = tied(_, First, Row),
                  Key-Naming = (tied(First, Row)-Place)-step(Role, Head)
              ;   identity(G, Choice, Variable, Place, Head, Instance, Naming),
                  ( Instance = switch(_) -> Key = Rule-Instance ; Key = Rule-place(Instance, Place) )
              )
            ),
            Uses),
    keysort(Uses, Sorted),
    group_pairs_by_key(Sorted, Groups),
    maplist(parameter, Groups, Parameters).

% Roles maps a variable that is a row of a network to `decision`, or to tied(Network, FirstNode, Row).
row_roles(G, Module, Roles) :-
    findall(Variable-Role,
            ( \+ \+ grounding_row(G, _, _, _),
              module_network(Module, Network),
              findall(Node-Kind, node_kind(Network, Node, Kind), Repeated),
              sort(Repeated, Distinct),
              pairs_trie(Distinct, Kinds),
              grounding_row(G, Variable, Node, Row),
              trie_lookup(Kinds, Node, Kind),
              ( Kind = first(First) -> Role = tied(Network, First, Row) ; Role = Kind )
            ),
            Pairs),
    pairs_trie(Pairs, Roles).

node_kind(Network, Node, decision) :-
    native_network(Network, decisions(Pairs)),
    member(Node-_, Pairs).
node_kind(Network, Node, first(First)) :-
    native_network(Network, ties(Pairs)),
    member(Later-First, Pairs),
    member(Node, [First, Later]).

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
parameter_name(step(tied(Network, Node, Row), value(_, State)), Name) :-
    native_node(Network, Node, Variable, _),
    row_clause(Network, Node, Row, _, _, Parents),
    conjunction(Parents, Body),
    ( Parents == [] -> state_text(value(Variable, State), Entry) ; parameter_name(entry(value(Variable, State), Body), Entry) ),
    string_concat(Entry, " (and later steps)", Name).
parameter_name(entry(Head, Body), Name) :-
    conjuncts(Body, Parents),
    maplist(state_text, [Head|Parents], [Text|Texts]),
    atomic_list_concat(Texts, ', ', Condition),
    format(string(Name), '~w | ~w', [Text, Condition]).
