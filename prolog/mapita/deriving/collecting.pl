:- module(mapita_collecting,
          [ collection/4,               % +Collector, +Where, -Collection, -Finish
            collection_proof/6,         % ?Collection, +Q, +Depth, +Path, +C0, -C
            list_proofs/6               % +Q, +Depth, +Path, ?Goal, +C0, -C
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/2, located/2]).
:- use_module('../base/native',
              [ native_start/3, native_leave/2, native_pass/5, native_pass_negation/4,
                native_rule/4, native_chosen_rule/6
              ]).
:- use_module('../base/tabling', [detached/3]).
:- use_module('../translating/purity', [note_evaluation/1]).
:- use_module(derive, [number_atom/5, proof/7, solve/6]).
:- use_module(library(apply), [foldl/4, maplist/2, maplist/3]).
:- use_module(library(lists), [append/3, member/2, nth1/3, reverse/2]).
:- use_module(library(pairs), [group_pairs_by_key/2, pairs_keys_values/3, pairs_values/2]).

/** <module> findall/3 and its like over uncertain goals

Every solution that any world has is listed, in Prolog's order, with an atom that
says where it holds. A running total then passes them one by one, with an atom
for each value that it can have. So a count costs the square of the solutions,
and only a list costs their subsets.

A Collection is c(Fold, Witness, Template, Goal, Where, Total). While it is solved, Run is
run(Q, Depth, Path, Name, C0), where Name starts the names of its atoms. The recorder takes
the rules of such an atom as complete at once, so no atom may be defined twice.
*/

%!  collection(+Collector:callable, +Where:callable, -Collection:compound, -Finish:callable) is det.
%
%   Finish unifies the result once Collection is solved.

collection(Collector, Where, c(Fold, Witness, Template, Goal, Where, Total), mapita_collecting:Finish) :-
    (   folding(Collector, Fold, Template, Quantified, Total, Finish)
    ->  true
    ;   fault(bad_aggregate(Collector), Where)
    ),
    without_carets(Quantified, Goal, Template, Bound),
    (   functor(Collector, Name, _),
        memberchk(Name, [bagof, setof])
    ->  term_variables(Bound, Local),
        term_variables(Local-Goal, All),
        append(Local, Witness, All)
    ;   Witness = []
    ).

without_carets(Quantified, Goal, Bound0, Bound) :-
    (   subsumes_term(_^_, Quantified)
    ->  Quantified = Variables^Inner,
        without_carets(Inner, Goal, Variables-Bound0, Bound)
    ;   subsumes_term(_:(_^_), Quantified)
    ->  Quantified = Module:(Variables^Inner),
        without_carets(Module:Inner, Goal, Variables-Bound0, Bound)
    ;   Goal-Bound = Quantified-Bound0
    ).

folding(findall(T, G, List), bag, T, G, Total, reverse(Total, List)).
folding(findall(T, G, List, Tail), bag, T, G, Total, ( reverse(Total, Front), append(Front, Tail, List) )).
folding(all_or_none(T, G, List), distinct, T, G, Total, reverse(Total, List)).
folding(bagof(T, G, List), bag, T, G, Total, ( Total = [_|_], reverse(Total, List) )).
folding(setof(T, G, List), set, T, G, Total, ( Total = [_|_], List = Total )).
folding(aggregate_all(Spec, G, Result), Fold, T, G, Total, Finish) :-
    nonvar(Spec),
    aggregating(Spec, Result, Fold, T, Total, Finish).

aggregating(count, Result, sum, 1, Total, Result = Total).
aggregating(sum(T), Result, sum, T, Total, Result = Total).
aggregating(bag(T), Result, bag, T, Total, reverse(Total, Result)).
aggregating(set(T), Result, set, T, Total, Result = Total).
aggregating(max(T), Result, best(>), T-[], Total, Total = [Result-_]).
aggregating(min(T), Result, best(<), T-[], Total, Total = [Result-_]).
aggregating(max(T, W), Result, best(>), T-W, Total, ( Total = [Best-Witness], Result = max(Best, Witness) )).
aggregating(min(T, W), Result, best(<), T-W, Total, ( Total = [Best-Witness], Result = min(Best, Witness) )).

added(sum, Term, Sum0, Sum) :- note_evaluation(Term), Sum is Sum0 + Term.
added(bag, Term, Terms, [Term|Terms]).
added(distinct, Term, Terms, [Term|Terms]).
added(set, Term, Set0, Set) :- sort([Term|Set0], Set).
added(best(Order), Term-Witness, Best0, Best) :-
    note_evaluation(Term),
    ( catch(Value is Term, error(type_error(_, _), _), fail) -> true ; Value = Term ),
    (   Best0 = [Old-_],
        \+ compare(Order, Value, Old)
    ->  Best = Best0
    ;   Best = [Value-Witness]
    ).

%!  collection_proof(?Collection:compound, +Q:compound, +Depth, +Path:nonneg, +C0:nonneg,
%!                   -C:nonneg) is nondet.

collection_proof(c(Fold, Witness, Template, Goal, Where, Total), Q, Depth, Path, C0, C) :-
    new_name(Q, Depth, Path, c(Fold, Witness, Template, Goal, Where), Name),
    Run = run(Q, Depth, Path, Name, C0),
    solutions(Run, Goal, Where, Witness-(Goal-Template), Found),
    (   Witness == []
    ->  pairs_values(Found, Solutions)
    ;   maplist(share_variables(_), Found),
        keysort(Found, Sorted),
        group_pairs_by_key(Sorted, Groups),
        member(Witness-Solutions, Groups)
    ),
    solution_atoms(Fold, Run, Witness, Solutions, Steps),
    ( Fold == sum -> Empty = 0 ; Empty = [] ),
    foldl(step(Run, Fold, Witness, Goal, Where), Steps, [Empty-C0], Totals),
    member(Total-C, Totals).

new_name(q(_, Trie, _, _, _), Depth, Path, Term, Key-Count) :-
    variant_key(Term, Key),
    between(0, inf, Count),
    trie_insert(Trie, collection(Depth, Path, Key, Count), 0),
    !.

% Key is ground, and the same for variants that have the same constraints pending.
variant_key(Term, Key) :-
    (   ground(Term)
    ->  Key = Term
    ;   detached(Term, Copy, Constraints),
        Key = '$part'(Copy, Constraints),
        numbervars(Key, 0, _, [functor_name('$part')])
    ).

% As findall/3, but the results keep the variables that they share with Witness.
find_sharing(Witness, Template, Goal, Results) :-
    (   ground(Witness)
    ->  findall(Template, Goal, Results)
    ;   term_variables(Witness, Shared),
        findall(Shared-Template, Goal, Pairs),
        pairs_keys_values(Pairs, Copies, Results),
        maplist(=(Shared), Copies)
    ).

% As in bagof/3, witnesses that are alike but for their unbound variables are one.
share_variables(Shared, Witness-_) :-
    term_variables(Witness, Shared, _).

% Each is Witness-((Instance-Term)-Context).
solutions(Run, Goal, Where, Witness-Solution, Found) :-
    Run = run(Q, Depth, Path, _, C0),
    ( Depth == unbounded -> Mode = listing([]) ; Mode = Depth ),
    catch(findall(Witness-(Solution-C), proof('$each'(Goal, Where), Q, Mode, Path, C0, C, _), Listed), Ball, true),
    (   var(Ball)
    ->  ( Depth == unbounded -> Found = Listed ; sort(0, @=<, Listed, Found) )
    ;   Ball == mapita_recursion
    ->  solutions(Run, Goal, Where, Witness-Solution, Found)
    ;   subsumes_term(error(existence_error(reset/3, _), _), Ball)
    ->  fault(circular_collection(Goal), Where)
    ;   throw(Ball)
    ).

%!  list_proofs(+Q:compound, +Depth:compound, +Path:nonneg, ?Goal, +C0:nonneg, -C:nonneg) is nondet.
%
%   Succeeds once per proof, as Prolog would. A predicate that turns out to call
%   itself on terms that are no smaller is tabled, and the listing starts again.

list_proofs(Q, listing(Callers), Path, Goal, C0, C) :-
    Q = q(Recorder, Trie, _, _, _),
    functor(Goal, Name, Arity),
    '$term_size'(Goal, _, Size),
    (   ( Name == '$collect' ; trie_lookup(Trie, recursive(Name, Arity), _) )
    ->  findall(Key-(Goal-C), ( solve(Q, unbounded, Path, Goal, C0, C), copy_term_nat(Goal, Key) ), Answers),
        % Otherwise answers with variables would be sorted by their addresses.
        maplist(share_variables(_), Answers),
        keysort(Answers, Sorted),
        member(_-(Goal-C), Sorted)
    ;   memberchk(Name/Arity-Outer, Callers),
        Size >= Outer
    ->  trie_insert(Trie, recursive(Name, Arity), 0),
        throw(mapita_recursion)
    ;   proof(Goal, Q, listing([Name/Arity-Size|Callers]), Path, C0, C1, Proof),
        (   Proof = chosen(Clause, Var, Value)
        ->  copy_term_nat(Goal, Picked),
            number_atom(Q, unbounded, Path, '$picked'(Picked, Clause, Var, Value), Atom),
            native_start(Recorder, Atom, Start),
            native_chosen_rule(Recorder, Clause, Start, Atom, Var, Value),
            native_leave(Recorder, Atom),
            native_pass(Recorder, C1, Atom, Atom, C)
        ;   C = C1
        )
    ).

% Steps holds step(Number, Term, Atom). For `distinct`, the proofs of one instance are one step.
solution_atoms(Fold, Run, Witness, Solutions, Steps) :-
    find_sharing(Witness, Key-(Number-(Term-C)),
                 ( nth1(Number, Solutions, (Instance-Term)-C),
                   ( Fold == distinct -> variant_key(Instance, Key) ; Key = Number )
                 ),
                 Keyed),
    keysort(Keyed, Sorted),
    group_pairs_by_key(Sorted, Groups),
    maplist(solution_atom(Run, Witness), Groups, Unordered),
    sort(1, @<, Unordered, Steps).

solution_atom(Run, Witness, _-Proofs, step(Number, Term, Atom)) :-
    Proofs = [Number-(Term-_)|_],
    findall(C, member(_-(_-C), Proofs), Contexts),
    variant_key(solution(Witness, Number), Role),
    defined(Run, Role, Contexts, Atom).

% Atom holds where one of Contexts does.
defined(run(Q, Depth, Path, Name, _), Role, Contexts, Atom) :-
    arg(1, Q, Recorder),
    number_atom(Q, Depth, Path, '$part'(Name, Role), Atom),
    native_start(Recorder, Atom, _),
    forall(member(C, Contexts), native_rule(Recorder, 0, C, Atom)),
    native_leave(Recorder, Atom).

% Totals holds Total-Context. Totals that are variants are one.
step(Run, Fold, Witness, Goal, Where, step(Number, Term, Atom), Totals0, Totals) :-
    Run = run(q(Recorder, _, _, _, _), _, _, _, C0),
    find_sharing(Witness, Role-(Total-C),
                 ( member(Total0-Before, Totals0),
                   (   native_pass_negation(Recorder, Before, Atom, C),
                       Total = Total0
                   ;   native_pass(Recorder, Before, Atom, Atom, C),
                       located(added(Fold, Term, Total0, Total), Where)
                   ),
                   variant_key(total(Witness, Number, Total), Role)
                 ),
                 Pairs),
    keysort(Pairs, Sorted),
    group_pairs_by_key(Sorted, Groups),
    (   memberchk(Fold, [bag, distinct, set]),
        length(Groups, Count),
        Count > 1 << 14
    ->  fault(too_many_lists(Goal), Where)
    ;   find_sharing(Witness, Total-C,
                     ( member(Role-Variants, Groups),
                       Variants = [Total-_|_],
                       pairs_values(Variants, Contexts),
                       defined(Run, Role, Contexts, Reached),
                       native_pass(Recorder, C0, Reached, Reached, C)
                     ),
                     Totals)
    ).
