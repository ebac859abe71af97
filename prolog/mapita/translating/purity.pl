:- module(mapita_purity,
          [ while_pure/1,               % :Goal
            note_call/1,                % +Module:Goal
            note_impurity/0,
            draws/1                     % +Term
          ]).
:- set_module(base(system)).

/** <module> Whether a derivation would give the same again

It would if the Prolog that it calls depends on nothing but its arguments. Only
the predicates named here are taken to.
*/

:- meta_predicate while_pure(0).

%!  while_pure(:Goal) is semidet.
%
%   Runs Goal, but fails as soon as it is about to call anything else.

while_pure(Goal) :-
    b_setval(mapita_pure, true),
    catch(Goal, mapita_impure, fail),
    !,
    b_setval(mapita_pure, false).

%!  note_impurity is det.
%!  note_call(+Goal:callable) is det.

note_impurity :-
    (   nb_current(mapita_pure, true)
    ->  throw(mapita_impure)
    ;   true
    ).

note_call(Goal) :-
    (   nb_current(mapita_pure, true),
        \+ is_pure(Goal)
    ->  throw(mapita_impure)
    ;   true
    ).

is_pure(Qualified) :-
    strip_module(Qualified, _, Goal),
    callable(Goal),
    predicate_property(Qualified, implementation_module(Home)),
    functor(Goal, Name, _),
    (   memberchk(Home, [lists, pairs, ordsets, apply, aggregate, '$bags'])
    ->  true
    ;   ( Home == system ; sub_atom(Home, 0, 1, _, $) )
    ->  memberchk(Name, [ is, <, >, =<, >=, =:=, =\=, \=, ==, \==, @<, @>, @=<, @>=, compare, false,
                          var, nonvar, ground, atom, atomic, number, integer, float, compound, is_list,
                          between, succ, plus, length, memberchk, sort, msort, keysort, functor, arg, =.., copy_term,
                          atom_concat, atom_length, atom_chars, atom_codes, atom_number, sub_atom, atomic_list_concat
                        ])
    ),
    acyclic_term(Goal),
    \+ draws(Goal).

%!  draws(+Term) is nondet.
%
%   As arithmetic, Term would draw a number or read the clock.

draws(Term) :-
    callable(Term),
    (   ( atom(Term) -> Name = Term ; compound_name_arity(Term, Name, _) ),
        memberchk(Name, [random, random_float, cputime, realtime])
    ;   compound(Term),
        arg(_, Term, Argument),
        draws(Argument)
    ).
