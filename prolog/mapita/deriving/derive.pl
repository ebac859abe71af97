:- module(mapita_derive,
          [ derive_goal/4,              % +Q, +Depth, +Goal, -Atom
            derive_instances/4,         % +Q, +Depth, +Goal, -Instances
            forget_tables/1,            % +Q
            number_atom/5,              % +Q, +Depth, +Path, +Goal, -Atom
            proof/7,                    % ?Goal, +Q, +Depth, +Path, +C0, -C, -Proof
            solve/6,                    % +Q, +Depth, +Path, ?Goal, +C0, -C
            choose/6                    % +Q, +Clause, +Key, +Value, +C, -Variable
          ]).
:- set_module(base(system)).
:- use_module('../reading/distribution', [outcomes/4, spread_values/2]).
:- use_module('../base/errors', [fault/1, located/2]).
:- use_module('../translating/logical', [logical_body/7]).
:- use_module('../translating/purity', [note_evaluation/1]).
:- use_module('../translating/plain', [program_env/4, forget_plain_tables/1]).
:- use_module('../base/tabling',
              [keep_sample/3, forget_samples/1, serial_number/3, detached/3, detach/2, attach/1, destroy_tables/1]).
:- use_module('../base/native',
              [ native_atom/4, native_answer/4, native_variable/5, native_call/4, native_start/3,
                native_leave/2, native_step/4, native_fact/6, native_pass/5, native_pass_negation/4,
                native_rule/4, native_choose/4, native_chosen_rule/6
              ]).
:- use_module(cutoff, [is_cut_off/2, descend/0]).
:- use_module(nodes, [network_with_cpts/2, node_atom/4]).
:- use_module(collecting, [collection/4, collection_proof/6, list_proofs/6]).
:- use_module(library(apply), [exclude/3, maplist/3]).
:- use_module(library(lists), [member/2, nth0/3]).

/** <module> Deriving the ground program

Plain variant tabling finds every way to derive a goal, passing each uncertain
literal as if it were true. The foreign recorder notes the rules on the way.

Q is the grounding of one query: q(Recorder, Trie, Code, Task, Interventions).
It is part of each table's key, so queries share nothing and may nest. Trie
maps atom(Depth, Path, Goal) and variable(Clause, Key) to the recorder's
numbers. Two goals stand for whole bodies: '$each'(Body, Where) has an answer
per instance, and '$some'(Body, Where) has one answer that binds nothing.
'$constrained'(Goal, Constraints) is a call with constraints pending, and
'$collect'(Collection) is findall/3 or its like.
*/

%!  derive_goal(+Q:compound, +Depth, +Goal, -Atom:nonneg) is det.
%
%   Atom is true where Goal has a solution.

derive_goal(Q, _, Goal, Atom) :-
    is_state(Q, Goal, Network),
    ground(Goal),
    node_atom(Q, Network, Goal, Atom),
    !.
derive_goal(Q, Depth, Goal, Atom) :-
    fresh_path(Q, Goal, Path),
    self_contained(Goal, _, Body),
    (   ground(Body),
        is_direct_subgoal(Q, Body)
    ->  Subgoal = Body
    ;   Subgoal = '$some'(Body, query)
    ),
    number_atom(Q, Depth, Path, Subgoal, Atom),
    forall(answer(Q, Depth, Path, Subgoal, Atom, _), true).

%!  derive_instances(+Q:compound, +Depth, +Goal, -Instances:list(pair)) is det.
%
%   Instances holds Instance-Atom for each derivable instance of Goal, sorted.

derive_instances(Q, _, Goal, Instances) :-
    is_state(Q, Goal, Network),
    term_attvars(Goal, []),
    !,
    findall(Goal-Atom, node_atom(Q, Network, Goal, Atom), Found),
    keysort(Found, Instances).
derive_instances(Q, Depth, Goal, Instances) :-
    fresh_path(Q, [], Path),
    self_contained(Goal, Copy, Body),
    (   is_direct_subgoal(Q, Body)
    ->  Subgoal = Body
    ;   Subgoal = '$each'(Body, query)
    ),
    number_atom(Q, Depth, Path, Subgoal, Number),
    findall(Copy-Atom, ( answer(Q, Depth, Path, Subgoal, Number, Answer), answer_atom(Answer, Atom) ), Answers),
    (   ground(Answers)
    ->  Complete = Answers
    ;   maplist(with_general_answers(Q, Depth), Answers, Complete)
    ),
    keysort(Complete, Instances).

is_state(Q, Goal, Network) :-
    Goal = value(_, _),
    arg(3, Q, Code),
    Code:'$predicate'(Goal, class(_, _, network)),
    network_with_cpts(Q, Network).

% An uncertain atom that cannot reach msw/2 is solved directly, without '$some' or '$each'.
is_direct_subgoal(q(_, _, Code, _, _), Goal) :-
    \+ \+ Code:'$predicate'(Goal, class(uncertain, false, _)).

% Body posts the constraints that are pending on Goal, and then runs its Copy.
self_contained(Goal, Copy, Body) :-
    (   term_attvars(Goal, [])
    ->  Copy = Goal,
        Body = Goal
    ;   detached(Goal, Copy, Constraints),
        Body = ('$mapita_supplied'(attach(Constraints)), Copy)
    ).

% An answer with variables also makes its ground instances true.
with_general_answers(Q, Depth, Instance-Atom0, Instance-Atom) :-
    (   ground(Instance)
    ->  derive_goal(Q, Depth, Instance, Atom)
    ;   Atom = Atom0
    ).

% A query and its evidence make different calls of msw/2.
fresh_path(Q, Goal, Path) :-
    arg(3, Q, Code),
    (   Code:'$predicate'('$msw'(_, _, _), _),
        Code:'$settings'(_, _, false)
    ->  serial_number(Q, top(Goal), Path)
    ;   Path = 0
    ).

%!  forget_tables(+Q:compound) is det.

forget_tables(Q) :-
    destroy_tables(answer(Q, _, _, _, _, _)),
    forget_plain_tables(Q),
    arg(2, Q, Trie),
    forget_samples(Trie).

%!  number_atom(+Q:compound, +Depth, +Path:nonneg, +Goal, -Atom:nonneg) is det.

number_atom(Q, Depth, Path, Goal, Atom) :-
    Q = q(Recorder, Trie, _, _, _),
    Key = atom(Depth, Path, Goal),
    (   trie_lookup(Trie, Key, Atom)
    ->  true
    ;   native_atom(Recorder, Key, Atom, Slot),
        trie_insert(Trie, Key, Atom),
        (   var(Slot)
        ->  true
        ;   keep_sample(Trie, Slot, Goal)
        )
    ).

%!  answer(+Q, +Depth, +Path, ?Goal, +Subgoal:nonneg, -Answer) is nondet.
%
%   Answer is an atom of the recorder, or Atom-Constraints. It is unbound at the
%   call. Otherwise a ground call would be completed at its first answer, and
%   lose its other rules. Each call has separate atoms for its answers, since
%   a body may test what is bound; the recorder merges those that agree.

:- table answer/6.

answer(Q, Depth, Path, Goal, Subgoal, Answer) :-
    record_answer(Q, Depth, Path, Goal, Subgoal, Answer).

record_answer(Q, Depth, Path, Goal, Subgoal, Answer) :-
    arg(1, Q, Recorder),
    native_start(Recorder, Subgoal, C0),
    (   (   ground(Goal)
        ->  Atom = Subgoal,
            Answer = Atom
        ;   true
        ),
        (   arg(4, Q, cutoff(Cutoff)),
            is_cut_off(Cutoff, Goal)
        ->  native_variable(Recorder, unknown-Subgoal, unknown, [1.0, 1.0], Unknown),
            native_choose(Recorder, C0, Unknown, 0),
            C-Proof = C0-chosen(0, Unknown, 0)
        ;   ( arg(4, Q, cutoff(_)) -> descend ; true ),
            proof(Goal, Q, Depth, Path, C0, C, Proof)
        ),
        (   var(Atom)
        ->  detach(Goal, Residue),
            (   Residue == []
            ->  number_atom(Q, Depth, Path, Goal, Text),
                Answer = Atom
            ;   number_atom(Q, Depth, Path, '$constrained'(Goal, Residue), Text),
                Answer = Atom-Residue
            ),
            native_answer(Recorder, Subgoal, Text, Atom)
        ;   true
        ),
        (   Proof = chosen(Clause, Var, Value)
        ->  native_chosen_rule(Recorder, Clause, C, Atom, Var, Value)
        ;   native_rule(Recorder, Proof, C, Atom)
        )
    ;   native_leave(Recorder, Subgoal),
        fail
    ).

answer_atom(Answer, Atom) :-
    (   integer(Answer)
    ->  Atom = Answer
    ;   Answer = Atom-Residue,
        attach(Residue)
    ).

%!  proof(?Goal, +Q:compound, +Depth, +Path:nonneg, +C0:nonneg, -C:nonneg, -Proof) is nondet.
%
%   Runs a clause of Goal. Proof is its number, or chosen(Clause, Variable, Value).

proof('$collect'(Collection), Q, Depth, Path, C0, C, 0) :-
    !,
    collection_proof(Collection, Q, Depth, Path, C0, C).
proof('$constrained'(Goal, Constraints), Q, Depth, Path, C0, C, Proof) :-
    !,
    attach(Constraints),
    proof(Goal, Q, Depth, Path, C0, C, Proof).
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
    ->  clause_proof(Code, Goal, Q, Depth, Path, C0, C, Proof)
    ;   (   member(Goal-true, Interventions),
            C = C0,
            Proof = 0
        ;   \+ is_set_by(Interventions, Goal),
            clause_proof(Code, Goal, Q, Depth, Path, C0, C, Proof),
            \+ is_set_by(Interventions, Goal)
        )
    ).

clause_proof(Code, Goal, Q, Depth, Path, C0, C, Proof) :-
    Code:'$logical'(Goal, Q, Depth, Path, C0, C, Found),
    (   Found = fact(Clause)
    ->  Proof = chosen(Clause, Var, 0),
        choose(Q, Clause, k, 0, C, Var)
    ;   Proof = Found
    ).

is_set_by(Interventions, Goal) :-
    ground(Goal),
    memberchk(Goal-_, Interventions).

		 /*******************************
		 *     CALLED BY THE BODIES     *
		 *******************************/

:- public solve_ground/6, solve_fact/5, refute/6, choose_element/8, choose_freely/7, collect/7.

collect(Q, Depth0, Path, Collector, Where, C0, C) :-
    tabled_depth(Depth0, Depth),
    collection(Collector, Where, Collection, Finish),
    solve(Q, Depth, Path, '$collect'(Collection), C0, C),
    call(Finish).

tabled_depth(Depth0, Depth) :-
    ( compound(Depth0) -> Depth = unbounded ; Depth = Depth0 ).

%!  solve(+Q:compound, +Depth, +Path:nonneg, ?Goal, +C0:nonneg, -C:nonneg) is nondet.
%
%   Under findall/3 and its like, Depth is listing(Callers); see collecting.pl.

solve(Q, Depth, Path, Goal, C0, C) :-
    (   compound(Depth)
    ->  list_proofs(Q, Depth, Path, Goal, C0, C)
    ;   ground(Goal)
    ->  solve_ground(Q, Depth, Path, Goal, C0, C)
    ;   term_attvars(Goal, [])
    ->  arg(1, Q, Recorder),
        number_atom(Q, Depth, Path, Goal, Subgoal),
        native_call(Recorder, C0, Subgoal, _),
        answer(Q, Depth, Path, Goal, Subgoal, Answer),
        answer_atom(Answer, Atom),
        native_pass(Recorder, C0, Subgoal, Atom, C)
    ;   detached(Goal, Copy, Constraints),
        solve(Q, Depth, Path, '$constrained'(Copy, Constraints), C0, C),
        Goal = Copy
    ).

solve_ground(Q, Depth, Path, Goal, C0, C) :-
    compound(Depth),
    !,
    list_proofs(Q, Depth, Path, Goal, C0, C).
solve_ground(Q, Depth, Path, Goal, C0, C) :-
    Q = q(Recorder, Trie, _, _, _),
    (   trie_lookup(Trie, atom(Depth, Path, Goal), Subgoal)
    ->  true
    ;   number_atom(Q, Depth, Path, Goal, Subgoal)
    ),
    native_step(Recorder, C0, Subgoal, C1),
    (   integer(C1)
    ->  C = C1
    ;   answer(Q, Depth, Path, Goal, Subgoal, _),
        native_pass(Recorder, C0, Subgoal, Subgoal, C)
    ).

% A predicate that has only facts needs no tabling: its clauses are its answers.
solve_fact(Q, Depth, Goal, C0, C) :-
    compound(Depth),
    !,
    list_proofs(Q, Depth, 0, Goal, C0, C).
solve_fact(Q, Depth, Goal, C0, C) :-
    ground(Goal),
    !,
    arg(1, Q, Recorder),
    number_atom(Q, Depth, 0, Goal, Atom),
    native_step(Recorder, C0, Atom, C1),
    (   integer(C1)
    ->  C = C1
    ;   record_answer(Q, Depth, 0, Goal, Atom, _),
        fail
    ;   native_pass(Recorder, C0, Atom, Atom, C)
    ).
solve_fact(Q, Depth, Goal, C0, C) :-
    Q = q(Recorder, _, Code, _, _),
    Code:'$logical'(Goal, Q, Depth, 0, _, _, Proof),
    number_atom(Q, Depth, 0, Goal, Atom),
    (   Proof = fact(Clause)
    ->  native_fact(Recorder, C0, Atom, Clause, unknown, C),
        (   integer(C)
        ->  true
        ;   variable_number(Q, Clause, k, Var),
            native_fact(Recorder, C0, Atom, Clause, Var, C)
        )
    ;   native_fact(Recorder, C0, Atom, Proof, none, C)
    ).

% On a loop the table is not complete yet. Its later rules still reach the recorder.
refute(Q, Depth0, Path, Goal0, C0, C) :-
    tabled_depth(Depth0, Depth),
    arg(1, Q, Recorder),
    (   ground(Goal0)
    ->  Goal = Goal0
    ;   ( Goal0 = '$some'(Body0, Where) -> true ; Body0-Where = Goal0-query ),
        self_contained(Body0, _, Body),
        Goal = '$some'(Body, Where)
    ),
    number_atom(Q, Depth, Path, Goal, Subgoal),
    native_call(Recorder, C0, Subgoal, Settled),
    (   Settled == 0,
        answer(Q, Depth, Path, Goal, Subgoal, _),
        fail
    ;   native_pass_negation(Recorder, C0, Subgoal, C)
    ).

%!  choose(+Q:compound, +Clause:nonneg, +Key:compound, +Value:nonneg, +C:nonneg, -Variable:nonneg) is semidet.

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
choose_freely(Q, Kind, Clause, Key, Decision-Value, C, Proof) :-
    Q = q(_, _, Code, Task, _),
    (   Task == Kind
    ->  Proof = chosen(Clause, Var, Value),
        choose(Q, Clause, Key, Value, C, Var)
    ;   Kind == abducible
    ->  Proof = Clause
    ;   Code:'$choice'(Clause, Key, _, choice(_, fixed(Decisions, _), _, _), Where),
        (   arg(5, Q, Interventions),
            (   is_set_by(Interventions, Decision)
            ;   member(Alternative, Decisions),
                memberchk(Alternative-true, Interventions)
            )
        ->  fail
        ;   located(fault(undecided(Decision)), Where)
        )
    ).

variable_number(q(Recorder, Trie, Code, _, _), Clause, Bindings, Var) :-
    (   ground(Bindings)
    ->  Key = Bindings
    ;   copy_term_nat(Bindings, Key)
    ),
    (   trie_lookup(Trie, variable(Clause, Key), Var)
    ->  true
    ;   once(Code:'$choice'(Clause, Key, _, Choice, Where)),
        (   Choice = choice(_, fixed(Atoms, weights(Weights, _)), _, each),
            ground(Atoms)
        ->  true
        ;   located(choice_weights(Choice, Trie, Clause, Weights, Scaling), Where),
            warn_of_scaling(Scaling, Code, Clause)
        ),
        arg(1, Choice, Kind),
        native_variable(Recorder, Clause-Key, Kind, Weights, Var),
        trie_insert(Trie, variable(Clause, Key), Var)
    ).

% One warning stands for the program. A list that is ground as written had its warning at load.
warn_of_scaling(none, _, _).
warn_of_scaling(scaled(Sum), Code, Clause) :-
    (   \+ Code:'$warned_of_scaling',
        once(Code:'$choice'(Clause, _, _, choice(_, Heads, _, _), Where)),
        \+ ( Heads = spread(_, _, Spread, _), ground(Spread) )
    ->  assertz(Code:'$warned_of_scaling'),
        print_message(warning, mapita(scaled_heads(Sum, Where, computed)))
    ;   true
    ).

choice_weights(choice(_, Heads, _, Grounding), Trie, Clause, Weights, Scaling) :-
    ( Heads = fixed(_, _) -> true ; note_evaluation(Heads) ),
    outcomes(Heads, Atoms, Distribution, Scaling),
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
    ;   Distribution == one_of
    ->  findall(1.0, member(_, Atoms), Weights)
    ;   Weights = [1.0, 1.0]
    ).
