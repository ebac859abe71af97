:- module(mapita_targets,
          [ read_target/4,              % +Names, +Task, +Given, -Target
            default_targets/4,          % +Names, +Task, +Declared, -Targets
            derive_targets/5,           % +G, +Names, +Task, +Targets, -Derived
            network_targets/2           % +G, -Derived
          ]).
:- set_module(base(system)).
:- use_module('../base/lookups', [pairs_trie/2]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/items', [item/3]).
:- use_module('../deriving/grounding', [ground_goal/3, ground_instances/3, network_states/2]).
:- use_module('../reading/networks', [has_network/1, network_variable/4]).
:- use_module(names, [names_module/2, variable_meaning/3, state_atom/3, is_program_goal/2]).
:- use_module(spelling, [text_goal/3, named_goals/3]).
:- use_module(library(apply), [include/3, maplist/3]).
:- use_module(library(error), [must_be/2]).
:- use_module(library(lists), [member/2]).
:- use_module(library(pairs), [group_pairs_by_key/2, pairs_keys/2]).

/** <module> What a request asks about

A target is given as one of these:

  - goal(Written, Goal), with each instance by itself. Goal is Written with its states resolved
  - atom(Written, Goal), which is ground
  - term(Written, Goal), which may also be the name of a variable
  - text(Text), or question(Text) if that may only name what the model defines

It is read as target(Kind, Goal, Name). Kind is `goal`, `atom` or variable(Label). Name is text(Text),
term(Written) or `none`. Derived, it is Target-Pairs, with Instance-Atom for each instance.
*/

%!  read_target(+Names:compound, +Task:atom, +Given:compound, -Target:compound) is det.

read_target(Names, _, goal(Written, Goal), Target) :-
    (   compound(Goal),
        variable_meaning(Names, Goal, variable(Label, _))
    ->  variable_target(Label, Target)
    ;   Target = target(goal, Goal, term(Written))
    ).
read_target(_, _, atom(Written, Goal), target(atom, Goal, term(Written))).
read_target(Names, Task, term(Written, Goal), Target) :-
    (   atomic(Goal),
        variable_meaning(Names, Goal, variable(Name, _))
    ->  variable_target(Name, Target)
    ;   named_target(Names, Task, Goal, term(Written), Target)
    ).
read_target(Names, Task, text(Text), Target) :-
    text_goal(Names, Text, Goal),
    text_target(Names, Task, Text, Goal, Target).
read_target(Names, Task, question(Text), Target) :-
    text_goal(Names, Text, Goal),
    ( is_question(Names, Goal) -> true ; fault(unknown_name(Text)) ),
    text_target(Names, Task, Text, Goal, Target).

% On a network a goal is named in one way, however it was spelled.
text_target(Names, Task, Text, Goal, Target) :-
    names_module(Names, Module),
    (   \+ has_network(Module)
    ->  Name = text(Text)
    ;   named_goals(Module, Text, [_, _|_]),
        ground(Goal)
    ->  Name = text(Text)
    ;   Name = none
    ),
    named_target(Names, Task, Goal, Name, Target).

named_target(Names, Task, Goal, Name, Target) :-
    (   subsumes_term(value(_, _), Goal),
        Goal = value(Variable, State),
        atomic(Variable),
        var(State),
        variable_meaning(Names, Variable, variable(Variable, _))
    ->  variable_target(Variable, Target)
    ;   compound(Goal),
        variable_meaning(Names, Goal, variable(Label, _))
    ->  variable_target(Label, Target)
    ;   Task \== prob,
        ground(Goal)
    ->  Target = target(atom, Goal, Name)
    ;   Target = target(goal, Goal, Name)
    ).

variable_target(Label, target(variable(Label), Goal, none)) :-
    state_atom(Label, _, Goal).

is_question(Names, Goal) :-
    (   nonvar(Goal),
        ( Goal = (_, _) ; Goal = (_ ; _) ; Goal = (\+ _) )
    ->  forall(arg(_, Goal, Part), is_question(Names, Part))
    ;   is_program_goal(Names, Goal)
    ).

%!  default_targets(+Names:compound, +Task:atom, +Declared:list, -Targets:list) is semidet.
%
%   The model's own queries, or else all variables of its network. Fails if it has neither.

default_targets(Names, Task, Declared, Targets) :-
    names_module(Names, Module),
    (   Declared \== []
    ->  findall(Target, ( member(Goal, Declared), named_target(Names, Task, Goal, none, Target) ), Targets)
    ;   has_network(Module),
        item(Module, lists_queries, _)
    ->  Targets = []
    ;   has_network(Module),
        findall(Target, ( network_variable(Module, _, Name, _), variable_target(Name, Target) ), Targets)
    ).

%!  derive_targets(+G:compound, +Names:compound, +Task:compound, +Targets:list, -Derived:list(pair)) is det.
%
%   Atoms that a caller in Prolog has listed are answered one for one, even if some are repeated.

derive_targets(G, Names, Task, Targets, Derived) :-
    maplist(derive_target(G, Names, Task), Targets, All),
    (   Task = states(_, _),
        \+ forall(member(Target, Targets), Target = target(atom, _, term(_)))
    ->  forall(member(_-Pairs, All), ( pairs_keys(Pairs, Instances), must_be(list(ground), Instances) )),
        without_repeats(All, Derived)
    ;   Derived = All
    ).

derive_target(G, Names, Task, Target, Target-Pairs) :-
    Target = target(Kind, Goal, _),
    (   Kind == atom
    ->  ground_goal(G, Goal, Atom),
        Pairs = [Goal-Atom]
    ;   ground_instances(G, Goal, Found),
        (   Kind = variable(Name),
            atomic(Name)
        ->  variable_meaning(Names, Name, variable(_, States)),
            pairs_trie(Found, Atoms),
            findall(value(Name, State)-Atom, ( arg(_, States, State), state_or_never(G, Atoms, value(Name, State), Atom) ), Pairs)
        ;   Found == [],
            Kind-Task == goal-marginals
        ->  ground_goal(G, fail, Never),
            Pairs = [Goal-Never]
        ;   Pairs = Found
        )
    ).

state_or_never(G, Atoms, State, Atom) :-
    ( trie_lookup(Atoms, State, Found) -> Atom = Found ; ground_goal(G, fail, Atom) ).

% Each atom is maximised once, and a variable keeps all its states.
without_repeats(All, Derived) :-
    setup_call_cleanup(trie_new(Seen),
                       ( forall(( member(target(variable(_), _, _)-Pairs, All), member(State-_, Pairs) ),
                                ignore(trie_insert(Seen, State))),
                         maplist(new_instances(Seen), All, Derived)
                       ),
                       trie_destroy(Seen)).

new_instances(Seen, Target-Pairs0, Target-Pairs) :-
    ( Target = target(variable(_), _, _) -> Pairs = Pairs0 ; include(is_new(Seen), Pairs0, Pairs) ).

is_new(Seen, Instance-_) :-
    trie_insert(Seen, Instance).

%!  network_targets(+G:compound, -Derived:list(pair)) is det.
%
%   All variables of the network, if that is left to its tables.

network_targets(G, Derived) :-
    network_states(G, Pairs),
    findall(Name-(value(Name, State)-Atom), member(value(Name, State)-Atom, Pairs), Named),
    group_pairs_by_key(Named, Groups),
    findall(Target-States, ( member(Name-States, Groups), variable_target(Name, Target) ), Derived).
