:- module(mapita_derive,
          [ derive_goal/4,              % +Q, +Depth, +Goal, -Atom
            derive_instances/4,         % +Q, +Depth, +Goal, -Instances
            serial_number/3,            % +Q, +Term, -Number
            forget_tables/1             % +Q
          ]).
:- set_module(base(system)).
:- use_module('../reading/distribution', [outcomes/3, spread_values/2]).
:- use_module('../base/errors', [fault/1, located/2]).
:- use_module('../translating/logical', [logical_body/7]).
:- use_module('../translating/plain', [program_env/4, forget_plain_tables/1]).
:- use_module('../base/tables', [charge_for/2, destroy_tables/1]).
:- use_module('../base/native',
              [ native_atom/2, native_variable/4, native_call/4, native_start/3, native_leave/2,
                native_pass/5, native_pass_negation/4, native_rule/4, native_choose/4,
                native_chosen_rule/6
              ]).
:- autoload(library(apply), [exclude/3, maplist/3]).
:- autoload(library(lists), [member/2, nth0/3]).

/** <module> Deriving the ground program

Plain variant tabling finds every way to derive a goal, passing each uncertain
literal as if it were true. The foreign recorder notes the rules on the way.

Q is the grounding of one query: q(Recorder, Trie, Code, Task, Interventions).
It is part of each table's key, so queries share nothing and may nest. Trie
maps atom(Depth, Path, Goal) and variable(Clause, Key) to the recorder's
numbers. Two goals stand for whole bodies: '$each'(Body, Where) has an answer
per instance, and '$some'(Body, Where) has one answer that binds nothing.
*/

%!  derive_goal(+Q:compound, +Depth, +Goal, -Atom:nonneg) is det.
%
%   Atom is true where Goal has a solution.

derive_goal(Q, Depth, Goal, Atom) :-
    fresh_path(Q, Goal, Path),
    Subgoal = '$some'(Goal, query),
    number_atom(Q, Depth, Path, Subgoal, Atom),
    forall(answer(Q, Depth, Path, Subgoal, Atom, _), true).

%!  derive_instances(+Q:compound, +Depth, +Goal, -Instances:list(pair)) is det.
%
%   Instances holds Instance-Atom for each derivable instance of Goal, sorted.

derive_instances(Q, Depth, Goal, Instances) :-
    fresh_path(Q, [], Path),
    Subgoal = '$each'(Goal, query),
    number_atom(Q, Depth, Path, Subgoal, Number),
    findall(Goal-Atom, answer(Q, Depth, Path, Subgoal, Number, Atom), Answers),
    (   ground(Answers)
    ->  Complete = Answers
    ;   maplist(with_general_answers(Q, Depth), Answers, Complete)
    ),
    keysort(Complete, Instances).

% An answer with variables also makes its ground instances true.
with_general_answers(Q, Depth, Instance-Atom0, Instance-Atom) :-
    (   ground(Instance)
    ->  derive_goal(Q, Depth, Instance, Atom)
    ;   Atom = Atom0
    ).

% A query and its evidence make different calls of msw/2.
fresh_path(Q, Goal, Path) :-
    arg(3, Q, Code),
    (   Code:'$settings'(_, _, false),
        Code:'$predicate'('$msw'(_, _, _), _, _, _)
    ->  serial_number(Q, top(Goal), Path)
    ;   Path = 0
    ).

%!  forget_tables(+Q:compound) is det.

forget_tables(Q) :-
    destroy_tables(answer(Q, _, _, _, _, _)),
    forget_plain_tables(Q).

%!  serial_number(+Q:compound, +Term, -Number:positive_integer) is det.
%
%   Variants get the same Number, and new terms get ever larger ones.

serial_number(q(_, Trie, _, _, _), Term, Number) :-
    (   trie_lookup(Trie, serial(Term), Known)
    ->  Number = Known
    ;   trie_property(Trie, value_count(Number)),
        trie_insert(Trie, serial(Term), Number)
    ).

number_atom(q(Recorder, Trie, _, _, _), Depth, Path, Goal, Atom) :-
    (   trie_lookup(Trie, atom(Depth, Path, Goal), Atom)
    ->  true
    ;   native_atom(Recorder, Atom),
        charge_for(Recorder, Goal),
        trie_insert(Trie, atom(Depth, Path, Goal), Atom)
    ).

%!  answer(+Q, +Depth, +Path, ?Goal, +Subgoal:nonneg, -Atom:nonneg) is nondet.
%
%   Atom is unbound at the call. Otherwise a ground call would be completed at
%   its first answer, and lose its other rules.

:- table answer/6.

answer(Q, Depth, Path, Goal, Subgoal, Atom) :-
    arg(1, Q, Recorder),
    native_start(Recorder, Subgoal, C0),
    (   (   ground(Goal)
        ->  Atom = Subgoal
        ;   true
        ),
        proof(Goal, Q, Depth, Path, C0, C, Proof),
        (   var(Atom)
        ->  number_atom(Q, Depth, Path, Goal, Atom)
        ;   true
        ),
        (   Proof = chosen(Clause, Var, Value)
        ->  native_chosen_rule(Recorder, Clause, C, Atom, Var, Value)
        ;   native_rule(Recorder, Proof, C, Atom)
        )
    ;   native_leave(Recorder, Subgoal),
        fail
    ).

proof('$some'(Body, Where), Q, Depth, Path, C0, C, Proof) :-
    !,
    copy_term(Body, Copy),
    proof('$each'(Copy, Where), Q, Depth, Path, C0, C, Proof).
proof('$each'(Body, Where), Q, Depth, Path, C0, C, 0) :-
    !,
    arg(3, Q, Code),
    program_env(Code, Q, Where, Env),
    logical_body(Body, Env, at(Depth, Path), body-[], C0, C, Goal),
    call(Goal).
proof(Goal, Q, Depth, Path, C0, C, Proof) :-
    Q = q(_, _, Code, _, Interventions),
    (   Interventions == []
    ->  Code:'$logical'(Goal, Q, Depth, Path, C0, C, Proof)
    ;   (   member(Goal-true, Interventions),
            C = C0,
            Proof = 0
        ;   \+ is_set_by(Interventions, Goal),
            Code:'$logical'(Goal, Q, Depth, Path, C0, C, Proof),
            \+ is_set_by(Interventions, Goal)
        )
    ).

is_set_by(Interventions, Goal) :-
    ground(Goal),
    memberchk(Goal-_, Interventions).

		 /*******************************
		 *     CALLED BY THE BODIES     *
		 *******************************/

:- public solve/6, refute/6, choose/6, choose_element/8, choose_freely/6.

solve(Q, Depth, Path, Goal, C0, C) :-
    arg(1, Q, Recorder),
    number_atom(Q, Depth, Path, Goal, Subgoal),
    native_call(Recorder, C0, Subgoal, Settled),
    (   Settled == 1,
        ground(Goal)
    ->  Atom = Subgoal
    ;   answer(Q, Depth, Path, Goal, Subgoal, Atom)
    ),
    native_pass(Recorder, C0, Subgoal, Atom, C).

% On a loop the table is not complete yet. Its later rules still reach the recorder.
refute(Q, Depth, Path, Goal0, C0, C) :-
    arg(1, Q, Recorder),
    (   ( ground(Goal0) ; Goal0 = '$some'(_, _) )
    ->  Goal = Goal0
    ;   Goal = '$some'(Goal0, query)
    ),
    number_atom(Q, Depth, Path, Goal, Subgoal),
    native_call(Recorder, C0, Subgoal, Settled),
    (   Settled == 0,
        answer(Q, Depth, Path, Goal, Subgoal, _),
        fail
    ;   native_pass_negation(Recorder, C0, Subgoal, C)
    ).

choose(Q, Clause, Key, Value, C, Var) :-
    variable_number(Q, Clause, Key, Var),
    arg(1, Q, Recorder),
    native_choose(Recorder, C, Var, Value).

choose_element(Q, Clause, Key, Spread, Element, Value, C, Var) :-
    variable_number(Q, Clause, Key, Var),
    spread_values(Spread, Elements),
    nth0(Value, Elements, Element),
    arg(1, Q, Recorder),
    native_choose(Recorder, C, Var, Value).

% Outside abduction an abducible is true, as it is in cplint.
choose_freely(Q, Kind, Clause, Key, C, Proof) :-
    Q = q(_, _, Code, Task, _),
    (   Task == Kind
    ->  Proof = chosen(Clause, Var, 1),
        choose(Q, Clause, Key, 1, C, Var)
    ;   Kind == abducible
    ->  Proof = Clause
    ;   Code:'$choice'(Clause, Key, _, choice(_, fixed([Decision], _), _, _), Where),
        (   arg(5, Q, Interventions),
            is_set_by(Interventions, Decision)
        ->  fail
        ;   located(fault(undecided(Decision)), Where)
        )
    ).

variable_number(q(Recorder, Trie, Code, _, _), Clause, Key, Var) :-
    (   trie_lookup(Trie, variable(Clause, Key), Var)
    ->  true
    ;   Code:'$choice'(Clause, Key, _, Choice, Where),
        located(choice_weights(Choice, Trie, Clause, Weights), Where),
        arg(1, Choice, Kind),
        native_variable(Recorder, Kind, Weights, Var),
        trie_insert(Trie, variable(Clause, Key), Var)
    ).

choice_weights(choice(_, Heads, _, Grounding), Trie, Clause, Weights) :-
    outcomes(Heads, Atoms, Distribution),
    (   Grounding == single
    ->  (   trie_insert(Trie, single(Clause), 0)
        ->  true
        ;   fault(single_var_differs(Atoms))
        )
    ;   ground(Atoms)
    ->  true
    ;   exclude(ground, Atoms, [Atom|_]),
        fault(not_ground(Atom))
    ),
    (   Distribution = weights(Weights, _)
    ->  true
    ;   Weights = [1.0, 1.0]
    ).
