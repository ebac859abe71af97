:- module(mapita_purity,
          [ while_pure/1,               % :Goal
            note_call/1,                % +Module:Goal
            note_meta_call/2,           % +Module:Goal, -Checked
            note_evaluation/1,          % +Term
            note_impurity/0,
            flag_values/1,              % -Values
            overridden/2                % +Module, -Heads
          ]).
:- set_module(base(system)).
:- use_module(library(lists), [append/3]).

/** <module> Whether a derivation would give the same again

It would if the Prolog that it calls depends on nothing but its arguments and on
flag_values/1, and if no predicate that it calls has been overridden/2 since. Only the
built-ins and libraries named here are taken to be pure.
*/

:- meta_predicate while_pure(0).

:- dynamic relied_on/3.                 % The program's module, Module:Head, and where that was defined
:- volatile relied_on/3.

%!  while_pure(:Goal) is semidet.
%
%   Runs Goal, but fails as soon as it is about to call anything that is not pure.

while_pure(Goal) :-
    b_setval(mapita_pure, true),
    catch(Goal, mapita_impure, fail),
    !,
    b_setval(mapita_pure, false).

%!  note_impurity is det.
%!  note_evaluation(+Term) is det.
%
%   The derivation is about to do something impure, or to evaluate parts of Term as arithmetic.

note_impurity :-
    (   nb_current(mapita_pure, true)
    ->  throw(mapita_impure)
    ;   true
    ).

note_evaluation(Term) :-
    (   nb_current(mapita_pure, true),
        ( cyclic_term(Term) ; has_impure_function(Term) )
    ->  throw(mapita_impure)
    ;   true
    ).

% As arithmetic, Term would draw a number or read the clock.
has_impure_function(Term) :-
    callable(Term),
    (   ( atom(Term) -> Name = Term ; compound_name_arity(Term, Name, _) ),
        memberchk(Name, [random, random_float, cputime, realtime])
    ;   compound(Term),
        arg(_, Term, Argument),
        has_impure_function(Argument)
    ).

%!  note_call(+Goal:callable) is det.
%
%   Goal is about to run as it was written. Nothing would note the calls that a
%   meta-predicate makes then, so none is pure.

note_call(Goal) :-
    (   nb_current(mapita_pure, true)
    ->  (   is_pure(Goal, _),
            \+ predicate_property(Goal, transparent)
        ->  strip_module(Goal, _, Plain),
            note_evaluation(Plain)
        ;   throw(mapita_impure)
        )
    ;   true
    ).

%!  note_meta_call(+Goal:callable, -Checked:callable) is det.
%
%   The goals among the arguments of Goal are translated, so they note their calls themselves.
%   Checked is to run in its place. It also notes what an aggregate evaluates.

note_meta_call(Goal, Checked) :-
    (   \+ nb_current(mapita_pure, true)
    ->  Checked = Goal
    ;   is_pure(Goal, Home)
    ->  (   Home == aggregate,
            Goal = Module:Aggregate0,
            Aggregate0 =.. [Name, Template|Arguments0],
            append(Discriminator, [Inner0, Result], Arguments0)
        ->  followed_by(Inner0, mapita_purity:note_evaluation(Template), Inner),
            append(Discriminator, [Inner, Result], Arguments),
            Aggregate =.. [Name, Template|Arguments],
            Checked = Module:Aggregate
        ;   Checked = Goal
        )
    ;   throw(mapita_impure)
    ).

followed_by(Goal, Next, Both) :-
    (   Goal = Variables^Inner
    ->  Both = Variables^Rest,
        followed_by(Inner, Next, Rest)
    ;   Both = (Goal, Next)
    ).

is_pure(Program:Qualified, Home) :-
    strip_module(Program:Qualified, Module, Goal),
    callable(Goal),
    Goal \= _:_,
    predicate_property(Module:Goal, defined),
    predicate_property(Module:Goal, implementation_module(Home)),
    functor(Goal, Name, Arity),
    (   predicate_property(Module:Goal, built_in)
    ->  pure_built_in(Name)
    ;   memberchk(Home, [lists, pairs, ordsets, apply, aggregate]),
        module_property(Home, class(library)),
        predicate_property(Home:Goal, exported)
    ),
    \+ predicate_property(Module:Goal, dynamic),
    functor(Head, Name, Arity),
    (   ( predicate_property(Module:Head, iso) ; relied_on(Program, Module:Head, Home) )
    ->  true
    ;   assertz(relied_on(Program, Module:Head, Home))
    ).

pure_built_in(Name) :-
    memberchk(Name, [ is, <, >, =<, >=, =:=, =\=, \=, ==, \==, @<, @>, @=<, @>=, compare, false,
                      var, nonvar, ground, atom, atomic, number, integer, float, compound, is_list,
                      between, succ, plus, length, memberchk, sort, msort, keysort, functor, arg, =.., copy_term,
                      atom_concat, atom_length, atom_chars, atom_codes, atom_number, sub_atom, atomic_list_concat,
                      findall, findnsols, bagof, setof
                    ]).

%!  overridden(+Module:atom, -Heads:list) is det.
%
%   The program of Module has called Heads as pure, but their names now mean other
%   predicates. A module may override all but the ISO built-ins.

overridden(Module, Heads) :-
    (   relied_on(Module, _, _)
    ->  findall(Head, ( relied_on(Module, Head, Home), \+ predicate_property(Head, implementation_module(Home)) ), Heads)
    ;   Heads = []
    ).

%!  flag_values(-Values:list) is det.
%
%   The values of the Prolog flags that can change what a pure goal does: those of unification,
%   of arithmetic, of numbers as text, and the restraints of tabling. A flag that is not set has `none`.

term_expansion(flag_values(Flags), (flag_values(Values) :- Body)) :-
    flag_goals(Flags, Values, Body).

flag_goals([], [], true).
flag_goals([Flag|Flags], [Value|Values], (( current_prolog_flag(Flag, Set) -> Value = Set ; Value = none ), Goals)) :-
    flag_goals(Flags, Values, Goals).

% This becomes one clause with no loop, as each repeated question calls it.
flag_values([ occurs_check, iso, prefer_rationals, float_rounding, float_overflow, float_underflow, float_zero_div,
              float_undefined, max_integer_size, max_rational_size, max_rational_size_action, float_format,
              rational_syntax, max_answers_for_subgoal, max_table_answer_size, max_table_subgoal_size
            ]).
