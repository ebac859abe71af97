:- module(mapita_names,
          [ model_names/2,              % +Module, -Names
            name_meaning/3,             % +Names, +Text, -Meaning
            meant_literal/3,            % +Meaning, +Text, -Literal
            is_own_goal/2,              % +Names, @Goal
            is_own_atom/2,              % +Model, @Atom
            state_spellings/2,          % +States, -Spellings
            truth_word/2                % ?Truth, ?Word
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/items', [item/3, item_head/2]).
:- use_module(networks, [network_variable/4, named_state/3]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [list_to_set/2, member/2]).

/** <module> What a name and a cell mean. They are looked up, and never called

Names is model(Module, Predicates)-Variables, with each variable under its name in lower case.
A Meaning is variable(Name, States) or atom(Atom).
*/

%!  model_names(+Module:atom, -Names:pair) is det.

model_names(Module, model(Module, Defined)-Loose) :-
    findall(Functor/Arity, ( item(Module, Item, _), item_head(Item, Head), functor(Head, Functor, Arity) ), Repeated),
    sort(Repeated, Defined),
    findall(Lower-Variable, ( network_variable(Module, _, Variable, _), downcase_atom(Variable, Lower) ), Loose).

%!  is_own_goal(+Names:pair, @Goal) is semidet.
%!  is_own_atom(+Model:compound, @Atom) is semidet.
%
%   The program defines its predicate. An atom is ground too.

is_own_goal(model(_, Defined)-_, Goal) :-
    callable(Goal),
    \+ is_dict(Goal),
    catch(functor(Goal, Name, Arity), error(_, _), fail),
    memberchk(Name/Arity, Defined),
    \+ sub_atom(Name, 0, 1, _, $).

is_own_atom(Model, Atom) :-
    ground(Atom),
    is_own_goal(Model-_, Atom).

%!  name_meaning(+Names:pair, +Text:string, -Meaning:compound) is semidet.

name_meaning(Names, Text, Meaning) :-
    once(meaning(Names, Text, Meaning)).

meaning(model(Module, _)-_, Cell, variable(Name, States)) :-
    network_variable(Module, Cell, Name, States).
meaning(Model-_, Cell, atom(Atom)) :-
    written_atom(Model, Cell, Atom).
meaning(Model-Loose, Cell, Meaning) :-
    downcase_atom(Cell, Lower),
    Model = model(Module, Defined),
    findall(Own,
            (   member(Lower-Variable, Loose),
                network_variable(Module, Variable, Variable, States),
                Own = variable(Variable, States)
            ;   written_term(Lower, Term),
                Term =.. [Functor|Arguments],
                member(Name/Arity, Defined),
                length(Arguments, Arity),
                downcase_atom(Name, Functor),
                Atom =.. [Name|Arguments],
                is_own_atom(Model, Atom),
                Own = atom(Atom)
            ),
            Fitting),
    list_to_set(Fitting, [Meaning]).

written_atom(Model, Text, Atom) :-
    written_term(Text, Atom),
    is_own_atom(Model, Atom).

written_term(Text, Term) :-
    atom_concat(Text, '\n.', Closed),
    setup_call_cleanup(open_string(Closed, In),
                       ( read_term(In, Term, [syntax_errors(quiet), quasi_quotations([])]), at_end_of_stream(In) ),
                       close(In)),
    callable(Term),
    \+ ( compound(Term), compound_name_arity(Term, _, 0) ).

%!  meant_literal(+Meaning:compound, +Text:string, -Literal:callable) is det.

meant_literal(variable(Name, States), Text, value(Name, State)) :-
    (   named_state(States, Text, State)
    ->  true
    ;   state_spellings(States, Spellings),
        loosely(Text, Word),
        memberchk(Word-State, Spellings)
    ->  true
    ;   States =.. [_|Known],
        fault(unknown_state(Name, Text, Known))
    ).
meant_literal(atom(Atom), Text, Literal) :-
    (   loosely(Text, Word),
        truth_word(Truth, Word)
    ->  memberchk(Truth-Literal, [true-Atom, false-(\+ Atom)])
    ;   fault(unknown_state(Atom, Text, [true, false]))
    ).

loosely(Text, Word) :-
    split_string(Text, "", " ", [Bare]),
    downcase_atom(Bare, Word).

%!  state_spellings(+States:compound, -Spellings:list(pair)) is det.
%
%   Word-State for each word in lower case that fits only one state.

state_spellings(States, Spellings) :-
    findall(Word-State, ( arg(_, States, State), state_word(States, State, Word) ), Repeated),
    sort(Repeated, Words),
    findall(Word-State, ( member(Word-State, Words), \+ ( member(Word-Other, Words), Other \== State ) ), Spellings).

state_word(States, State, Word) :-
    downcase_atom(State, Lower),
    (   Word = Lower
    ;   atom_number(Lower, Number),
        integer(Number),
        member(Zero, ['.0', ',0']),
        atom_concat(Lower, Zero, Word)
    ;   States = states(A, B),
        maplist(downcase_atom, [A, B], [First, Second]),
        truth_word(One, First),
        truth_word(Other, Second),
        One \== Other,
        truth_word(Truth, Lower),
        truth_word(Truth, Word)
    ).

%!  truth_word(?Truth:boolean, ?Word:atom) is nondet.

truth_word(true, Word) :- member(Word, [true, yes, '1', '1.0', '1,0']).
truth_word(false, Word) :- member(Word, [false, no, '0', '0.0', '0,0']).
