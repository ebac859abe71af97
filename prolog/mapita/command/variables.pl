:- module(mapita_variables,
          [ option_goal/3,              % +Flag, +Text, -Goal
            network_queries/3,          % +Given, +Declared, -Queries
            check_states/1,             % +Goal
            state_text/2                % +Goal, -Text
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/items', [item/3]).
:- use_module('../base/wording', [term_text/2, conjunction/2]).
:- use_module('../reading/equations', [spelled_goals/4, resolved_goals/3]).
:- use_module('../reading/networks', [has_network/1, network_variable/4, named_state/3]).
:- use_module(arguments, [usage_fault/2]).
:- use_module(library(apply), [maplist/2]).
:- use_module(library(lists), [list_to_set/2, member/2]).
:- use_module(library(pairs), [pairs_values/2]).

/** <module> Goals on the command line, where value(V, S) of a network is V=S
*/

%!  option_goal(+Flag:atom, +Text:atom, -Goal:callable) is det.
%
%   A network's names need no quotes, whatever they hold, unless they are inside a Prolog goal.

option_goal(Flag, Text, Goal) :-
    (   \+ has_network(user)
    ->  prolog_goal(Flag, Text, Goal)
    ;   named_goals(Text, Goals)
    ->  conjunction(Goals, Goal)
    ;   \+ catch(read_goal(Text, _, _), error(syntax_error(_), _), fail)
    ->  misnamed(Flag, Text)
    ;   split_string(Text, "=", " ", [Name|_]),
        \+ ( sub_string(Name, _, 1, _, Mark), sub_string("(\\, ", _, 1, _, Mark) ),
        ( sub_atom(Text, _, _, _, =) ; starts_as_variable(Name) ),
        \+ spelled_variable(Name, _, _),
        \+ sub_atom(Text, _, _, _, '(')
    ->  fault(unknown_variable(Name))
    ;   prolog_goal(Flag, Text, Goal)
    ).

misnamed(Flag, Text) :-
    (   split_string(Text, ",", " ", Parts),
        member(Part, Parts),
        once(sub_string(Part, Before, _, After, "=")),
        sub_string(Part, 0, Before, _, Left),
        sub_string(Part, _, After, 0, Right),
        \+ named_goal(Part, _),
        \+ sub_string(Left, _, _, _, "(")
    ->  (   spelled_variable(Left, Name, States)
        ->  States =.. [_|Known],
            fault(unknown_state(Name, Right, Known))
        ;   fault(unknown_variable(Left))
        )
    ;   starts_as_variable(Text)
    ->  fault(unknown_variable(Text))
    ;   prolog_goal(Flag, Text, _)
    ).

prolog_goal(Flag, Text, Goal) :-
    (   catch(read_goal(Text, Read, Names), error(syntax_error(_), _), fail),
        callable(Read),
        Read \== end_of_file
    ->  spelled_goals([Read], Read, Names, Spelled),
        resolved_goals(user, Spelled, [Goal])
    ;   usage_fault('"~w" is not a Prolog goal, as --~w needs', [Text, Flag])
    ).

% Nothing may follow the first full stop.
read_goal(Text, Goal, Names) :-
    op(900, fy, user:not),
    atom_concat(Text, '\n.', Closed),
    setup_call_cleanup(open_string(Closed, In),
                       ( read_term(In, Goal, [module(user), variable_names(Names)]),
                         read_string(In, _, Rest)
                       ),
                       close(In)),
    split_string(Rest, "", " \t\n", [Left]),
    memberchk(Left, ["", "."]).

starts_as_variable(Name) :-
    string_code(1, Name, First),
    ( code_type(First, upper) ; code_type(First, digit) ),
    !.

% A name or a state may itself hold a comma or a =.
named_goals(Text, [Goal|Goals]) :-
    (   named_goal(Text, Goal)
    ->  Goals = []
    ;   sub_string(Text, Before, _, After, ","),
        sub_string(Text, 0, Before, _, First),
        named_goal(First, Goal)
    ->  sub_string(Text, _, After, 0, Rest),
        named_goals(Rest, Goals)
    ).

named_goal(Text, Goal) :-
    (   spelled_variable(Text, Name, _)
    ->  Goal = value(Name, _)
    ;   sub_string(Text, Before, _, After, "="),
        sub_string(Text, 0, Before, _, Left),
        spelled_variable(Left, Name, States),
        sub_string(Text, _, After, 0, Right),
        trimmed(Right, Spelling),
        named_state(States, Spelling, State)
    ->  Goal = value(Name, State)
    ;   trimmed(Text, Bare),
        string_concat("do(", Open, Bare),
        string_concat(Inner, ")", Open),
        named_goal(Inner, Set),
        ground(Set)
    ->  Goal = do(Set)
    ).

spelled_variable(Text, Name, States) :-
    trimmed(Text, Spelling),
    network_variable(user, Spelling, Name, States).

% Prolog users quote a name that starts with a capital.
trimmed(Text, Trimmed) :-
    split_string(Text, "", " ", [Bare]),
    (   Trimmed = Bare
    ;   string_concat("'", Rest, Bare),
        string_concat(Trimmed, "'", Rest)
    ).

%!  network_queries(+Given:list(pair), +Declared:list, -Queries:compound) is det.
%
%   As question/3 has them. With no query, every variable is asked.

network_queries(Given, Declared, Queries) :-
    (   Given \== []
    ->  pairs_values(Given, Asked),
        Queries = given(Pairs)
    ;   Queries = declared(Pairs),
        (   Declared == []
        ->  findall(value(Name, _), item(user, network(node(Name, _, _, _)), _), Asked)
        ;   Asked = Declared
        )
    ),
    maplist(check_states, Asked),
    findall(Text-Goal, ( member(Goal, Asked), instance(Goal), state_text(Goal, Text) ), Repeated),
    list_to_set(Repeated, Pairs).

instance(Query) :-
    (   Query = value(Name, State),
        atomic(Name),
        network_variable(user, Name, Name, States)
    ->  arg(_, States, State)
    ;   true
    ).

%!  state_text(+Goal, -Text:string) is det.

state_text(Goal, Text) :-
    (   ground(Goal),
        Goal = value(Name, State)
    ->  format(string(Text), '~w=~w', [Name, State])
    ;   term_text(Goal, Text)
    ).

%!  check_states(+Goal) is det.
%
%   Raises if Goal names a variable or a state that does not exist.

check_states(Goal) :-
    (   subsumes_term(value(_, _), Goal)
    ->  Goal = value(Name, State),
        check_state(Name, State)
    ;   member(Connective, [(_, _), (_ ; _), \+ _]),
        subsumes_term(Connective, Goal)
    ->  forall(arg(_, Goal, Part), check_states(Part))
    ;   true
    ).

check_state(Name, State) :-
    (   ( \+ atomic(Name) ; \+ \+ item(user, rule(value(Name, _), _), _) )
    ->  true
    ;   network_variable(user, Name, Name, States)
    ->  (   \+ arg(_, States, State)
        ->  States =.. [_|Known],
            fault(unknown_state(Name, State, Known))
        ;   true
        )
    ;   fault(unknown_variable(Name))
    ).
