:- module(mapita_variables,
          [ option_goal/3,              % +Flag, +Text, -Goal
            option_report/2,            % +Text, -Report
            state_queries/2,            % +Pairs0, -Pairs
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
:- use_module(library(apply), [maplist/2, maplist/3]).
:- use_module(library(lists), [list_to_set/2, member/2]).
:- use_module(library(pairs), [pairs_keys_values/3, pairs_values/2]).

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

%!  option_report(+Text:atom, -Report:callable) is multi.
%
%   The likelihood/3 goals that --likelihood Text stands for.

option_report(Text, Report) :-
    (   sub_atom(Text, Before, 1, After, =),
        sub_atom(Text, _, After, 0, List),
        \+ sub_atom(List, _, _, _, =),
        split_string(List, ",", " ", Words),
        maplist(chance_written, Words, Chances)
    ->  sub_atom(Text, 0, Before, _, Subject)
    ;   usage_fault('--likelihood needs GOAL=P,Q or VARIABLE=P,Q,... with numbers, not ~w', [Text])
    ),
    (   spelled_variable(Subject, Name, States)
    ->  (   States =.. [_|Names],
            pairs_keys_values(Pairs, Names, Chances)
        ->  member(State-Chance, Pairs),
            Report = '$likelihood'(value(Name, State), Chance, 1)
        ;   functor(States, _, Size),
            usage_fault('--likelihood needs a chance for each of the ~d states of ~w', [Size, Name])
        )
    ;   option_goal(likelihood, Subject, Goal),
        (   Chances = [IfTrue, IfFalse]
        ->  Report = '$likelihood'(Goal, IfTrue, IfFalse)
        ;   usage_fault('--likelihood needs two chances for the goal ~w: if it holds, and if it does not', [Subject])
        )
    ).

chance_written(Word, Chance) :-
    ( sub_string(Word, 0, 1, _, ".") -> string_concat("0", Word, Whole) ; Whole = Word ),
    catch(number_string(Chance, Whole), error(_, _), fail).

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
    ;   Declared \== []
    ->  Asked-Queries = Declared-declared(Pairs)
    ;   item(user, lists_queries, _)
    ->  Asked-Queries = []-given(Pairs)
    ;   findall(value(Name, _), network_variable(user, _, Name, _), Asked),
        Queries = declared(Pairs)
    ),
    ( Given-Declared == []-[] -> true ; maplist(check_states, Asked) ),
    findall(Text-Goal, ( member(Goal, Asked), state_text(Goal, Text) ), Pairs).

%!  state_queries(+Pairs0:list(pair), -Pairs:list(pair)) is det.
%
%   A query for a network's variable becomes one per state, impossible ones too.

state_queries(Pairs0, Pairs) :-
    (   has_network(user)
    ->  findall(Text-Goal, ( member(_-Goal, Pairs0), instance(Goal), state_text(Goal, Text) ), Repeated),
        list_to_set(Repeated, Pairs)
    ;   Pairs = Pairs0
    ).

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
