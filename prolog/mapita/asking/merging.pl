:- module(mapita_merging,
          [ merged_schema/3             % +Schemas, -Schema, -Layout
          ]).
:- set_module(base(system)).
:- use_module('../base/lookups', [pairs_trie/2]).
:- use_module(library(apply), [foldl/5, maplist/3]).
:- use_module(library(lists), [append/2, member/2, nth0/3, sum_list/2]).
:- use_module(library(pairs), [group_pairs_by_key/2, pairs_values/2]).

/** <module> One schema for all parts of a request

Under other interventions a query can have other instances, and a state other choices.
*/

%!  merged_schema(+Schemas:list, -Schema:compound, -Layout) is det.
%
%   Layout is for native_complete_request/4.

merged_schema([Schema], Schema, none) :-
    !.
merged_schema(Schemas, schema(Task, Targets, Choices, notes(Loops, Underived, Seconds)), Layout) :-
    Schemas = [schema(Task, _, _, _)|_],
    maplist(keyed_instances, Schemas, InstanceLists),
    union(InstanceLists, Instances, QueryPlaces),
    maplist(keyed_choices, Schemas, ChoiceLists),
    union(ChoiceLists, Choices, ChoicePlaces),
    group_pairs_by_key(Instances, Groups),
    once(( member(schema(_, Asked, _, _), Schemas), ( Asked \== [] ; Groups == [] ) )),
    findall(Target-Found, ( nth0(Number, Asked, Target-_), ( memberchk(Number-Found, Groups) -> true ; Found = [] ) ), Targets),
    maplist(length, [Instances, Choices, Schemas], [QueryCount, ChoiceCount, Parts]),
    Layout = layout(QueryCount, ChoiceCount, QueryPlaces, ChoicePlaces),
    findall(Number-Goal,
            ( nth0(Part, Schemas, schema(_, _, _, notes(Atoms, _, _))), member(Atom-Goal, Atoms), Number is Atom*Parts + Part ),
            Loops),
    findall(Atom, ( member(schema(_, _, _, notes(_, Atoms, _)), Schemas), member(Atom, Atoms) ), Underived),
    findall(Time, member(schema(_, _, _, notes(_, _, Time)), Schemas), Times),
    sum_list(Times, Seconds).

% The states of a network's variable keep the network's order, which is the same in all parts.
keyed_instances(schema(_, Targets, _, _), Keyed) :-
    findall(Key-(Number-Instance),
            ( nth0(Number, Targets, target(Kind, _, _)-Instances),
              nth0(Place, Instances, Instance),
              ( Kind = variable(Label), atomic(Label) -> Key = Number-Place ; ground_key(Number-Instance, Key) )
            ),
            Keyed).

keyed_choices(schema(_, _, Choices, _), Keyed) :-
    findall(Key-(Variable-Choice),
            ( member(Variable-Choice, Choices), Choice = choice(Rule, _, _, _, Bindings), ground_key(Rule-Bindings-Choice, Key) ),
            Keyed).

ground_key(Term, Key) :-
    copy_term_nat(Term, Key),
    numbervars(Key, 0, _, [functor_name('$mapita_variable')]).

% Each of Lists holds Key-Value. Places says where each went among the Values, which are sorted by key.
union(Lists, Values, Places) :-
    append(Lists, All),
    sort(1, @<, All, Distinct),
    pairs_values(Distinct, Values),
    foldl(numbered_key, Distinct, Numbered, 0, _),
    pairs_trie(Numbered, Numbers),
    maplist(maplist(key_place(Numbers)), Lists, Places).

numbered_key(Key-_, Key-Number, Number, Next) :-
    Next is Number + 1.

key_place(Numbers, Key-_, Place) :-
    trie_lookup(Numbers, Key, Place).
