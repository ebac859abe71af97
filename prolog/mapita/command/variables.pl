:- module(mapita_variables,
          [ network_question/5,         % +Options, +Parse, +Declared, -Queries, -Evidence
            state_text/2                % +Goal, -Text
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/items', [item/3]).
:- use_module('../base/wording', [term_text/2]).
:- autoload(library(apply), [maplist/2, maplist/3]).
:- autoload(library(assoc), [get_assoc/3, list_to_assoc/2]).
:- autoload(library(lists), [append/3, list_to_set/2, member/2]).
:- autoload(library(prolog_code), [comma_list/2]).

/** <module> The variables of a Bayesian network on the command line, where value(V, S) is V=S
*/

%!  network_question(+Options:list, +Parse:callable, +Declared:pair, -Queries:compound, -Evidence:list) is det.
%
%   As question/3. Declared is Goals-Observations, from the files. Parse reads a Prolog goal.

network_question(Options, Parse, Goals-Observed, Queries, Evidence) :-
    findall(Key-(Name-States), ( item(user, network(node(Name, States, _, _)), _), atom_string(Name, Key) ), Nodes),
    sort(1, @<, Nodes, Distinct),
    list_to_assoc(Distinct, Variables),
    findall(Goal, ( member(query(Text), Options), option_goal(Variables, Parse, Text, Goal) ), Given),
    (   Given \== []
    ->  Asked-Queries = Given-given(Pairs)
    ;   Queries = declared(Pairs),
        (   Goals == []
        ->  findall(value(Name, _), member(_-(Name-_), Nodes), Asked)
        ;   Asked = Goals
        )
    ),
    findall(Goal, ( member(evidence(Text), Options), option_goal(Variables, Parse, Text, Goal) ), FromOptions),
    append(Observed, FromOptions, Evidence),
    maplist(check_states(Variables), Evidence),
    maplist(check_states(Variables), Asked),
    findall(Text-Goal, ( member(Query, Asked), instance(Variables, Query, Goal), state_text(Goal, Text) ), Repeated),
    list_to_set(Repeated, Pairs).

%!  state_text(+Goal, -Text:string) is det.

state_text(Goal, Text) :-
    (   ground(Goal),
        Goal = value(Name, State)
    ->  format(string(Text), '~w=~w', [Name, State])
    ;   term_text(Goal, Text)
    ).

option_goal(Variables, Parse, Text, Goal) :-
    (   split_string(Text, ",", " ", Parts),
        maplist(named_goal(Variables), Parts, Goals)
    ->  comma_list(Goal, Goals)
    ;   split_string(Text, "=", " ", [Name|_]),
        ( sub_atom(Text, _, _, _, =) ; starts_as_variable(Name) ),
        \+ sub_string(Name, _, _, _, "(")
    ->  fault(unknown_variable(Name))
    ;   call(Parse, Text, Goal)
    ).

starts_as_variable(Name) :-
    string_code(1, Name, First),
    ( code_type(First, upper) ; code_type(First, digit) ),
    !.

% A state's own name may hold a =.
named_goal(Variables, Text, value(Name, State)) :-
    (   trimmed(Text, Key),
        get_assoc(Key, Variables, Name-_)
    ->  true
    ;   sub_string(Text, Before, _, After, "="),
        sub_string(Text, 0, Before, _, Left),
        sub_string(Text, _, After, 0, Right),
        maplist(trimmed, [Left, Right], [Key, Spelled]),
        get_assoc(Key, Variables, Name-States)
    ->  (   arg(_, States, State),
            atom_string(State, Spelled)
        ->  true
        ;   State = Spelled
        )
    ).

% Prolog users quote a name that starts with a capital.
trimmed(Text, Trimmed) :-
    split_string(Text, "", " ", [Bare]),
    (   string_concat("'", Rest, Bare),
        string_concat(Quoted, "'", Rest)
    ->  Trimmed = Quoted
    ;   Trimmed = Bare
    ).

check_states(Variables, Goal) :-
    (   subsumes_term(value(_, _), Goal)
    ->  Goal = value(Name, State),
        check_state(Variables, Name, State)
    ;   member(Connective, [(_, _), (_ ; _), \+ _]),
        subsumes_term(Connective, Goal)
    ->  forall(arg(_, Goal, Part), check_states(Variables, Part))
    ;   true
    ).

check_state(Variables, Name, State) :-
    (   ( \+ atomic(Name) ; \+ \+ item(user, rule(value(Name, _), _), _) )
    ->  true
    ;   states_of(Variables, Name, States)
    ->  (   \+ arg(_, States, State)
        ->  States =.. [_|Known],
            fault(unknown_state(Name, State, Known))
        ;   true
        )
    ;   fault(unknown_variable(Name))
    ).

states_of(Variables, Name, States) :-
    atomic(Name),
    atom_string(Name, Key),
    get_assoc(Key, Variables, Name-States).

instance(Variables, Query, Query) :-
    (   Query = value(Name, State),
        states_of(Variables, Name, States)
    ->  arg(_, States, State)
    ;   true
    ).
