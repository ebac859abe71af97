:- module(mapita_schema,
          [ request_renderer/4,         % +Prepared, +Format, +Options, -Renderer
            named_targets/2,            % +Schema, -Named
            state_text/2                % +Goal, -Text
          ]).
:- set_module(base(system)).
:- use_module('../base/native', [native_renderer/4]).
:- use_module('../base/wording', [term_text/2]).
:- use_module('../reading/networks', [has_network/1, network_variable/4]).
:- use_module(names, [state_atom/3, state_label/2]).
:- use_module(terms, [choice_heads/3, choice_body/2]).
:- use_module(library(apply), [foldl/4, maplist/3]).
:- use_module(library(lists), [member/2, same_length/2]).
:- use_module(library(pairs), [group_pairs_by_key/2]).

/** <module> What the queries and the choices of a request are called in text

The command and Python share these names. Their model is the one in `user`.
*/

%!  request_renderer(+Prepared:compound, +Format:callable, +Options:list, -Renderer:blob) is det.
%
%   Format is as for native_renderer/4.

request_renderer(prepared(Handle, Schema, Job, _, _), Format, Options, Renderer) :-
    named_targets(Schema, Targets),
    Schema = schema(_, _, Choices, _),
    maplist(named_choice, Choices, NamedChoices),
    findall(Name, ( Job = table(cases(_, _, Columns, _)), Format = csv(_), member(Name-copied, Columns) ), Copied),
    ( memberchk(top(_), Options) -> IsRanked = true ; IsRanked = false ),
    native_renderer(Handle, schema(Targets, NamedChoices, Copied, IsRanked), Format, Renderer).

%!  named_targets(+Schema:compound, -Named:list) is det.
%
%   Each is target(Name, Kind, Atoms, States), as in src/requests/schema.rs.

named_targets(schema(Task, Targets, _, _), Named) :-
    ( has_network(user), Task \= states(all, _) -> Spell = state_text ; Spell = term_text ),
    (   Task == marginals
    ->  maplist(named_query(Spell), Targets, Named)
    ;   foldl(maximised(Spell), Targets, Keyed, []),
        group_pairs_by_key(Keyed, Groups),
        maplist(named_group(Spell), Groups, Named)
    ).

named_query(Spell, target(Kind, Goal, Given)-Instances, Named) :-
    (   Kind = variable(Label)
    ->  named_variable(Spell, Label, variable, Instances, Named)
    ;   ( Given = text(Written) -> atom_string(Written, Name) ; call(Spell, Goal, Name) ),
        (   Instances = [Only],
            Only =@= Goal
        ->  Named = target(Name, atoms, [Name], [])
        ;   maplist(term_text, Instances, Atoms),
            Named = target(Name, instances, Atoms, [])
        )
    ).

% States of one variable that stand next to each other are shown together, however they were asked.
maximised(Spell, target(Kind, _, _)-Instances, Keyed, Tail) :-
    findall(Key-Instance,
            ( member(Instance, Instances),
              (   Kind = variable(_)
              ->  Key = Kind
              ;   Spell == state_text,
                  Instance = value(Name, _)
              ->  Key = states(Name)
              ;   Key = atoms
              )
            ),
            Keyed, Tail).

named_group(Spell, variable(Label)-Instances, Named) :-
    named_variable(Spell, Label, variable, Instances, Named).
named_group(Spell, states(Name)-Instances, Named) :-
    (   network_variable(user, Name, Name, States),
        States =.. [_|All],
        same_length(All, Instances)
    ->  named_variable(Spell, Name, variable, Instances, Named)
    ;   named_variable(Spell, Name, states, Instances, Named)
    ).
named_group(Spell, atoms-Instances, target("", atoms, Atoms, [])) :-
    maplist(Spell, Instances, Atoms).

named_variable(Spell, Label, Kind, Instances, target(Name, Kind, Atoms, States)) :-
    state_label(Label, Name),
    maplist(Spell, Instances, Atoms),
    state_atom(Label, State, Atom),
    findall(Text, ( member(Atom, Instances), state_label(State, Text) ), States).

named_choice(_-Choice, choice(Rule, Heads, HidesNull, BodyText)) :-
    arg(1, Choice, Rule),
    choice_heads(Choice, all, All),
    maplist(named_head, All, Heads),
    ( All = [_, '':_], choice_heads(Choice, 0, [_]) -> HidesNull = true ; HidesNull = false ),
    choice_body(Choice, Body),
    term_text(Body, BodyText).

named_head(Head:P, Text-P) :-
    ( Head == '' -> Text = none ; term_text(Head, Text) ).

%!  state_text(+Goal, -Text:string) is det.
%
%   A state of a network's variable is written V=S.

state_text(Goal, Text) :-
    (   ground(Goal),
        Goal = value(Name, State)
    ->  format(string(Text), '~w=~w', [Name, State])
    ;   term_text(Goal, Text)
    ).
