:- module(mapita_question,
          [ read_question/6             % +Context, +Queries0, +Evidence, -Queries, -Observed, -Interventions
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/gate', [permit_names/1]).
:- use_module('../base/items', [item/3, item_head/2]).
:- use_module('../reading/distribution', [probability_value/2]).
:- use_module('../reading/equations', [resolved_goals/3]).
:- use_module('../reading/networks', [network_variable/4]).
:- use_module('../translating/program', [program_module/2]).
:- use_module(library(apply), [foldl/5, maplist/3]).
:- use_module(library(error), [instantiation_error/1, must_be/2]).
:- use_module(library(lists), [append/3]).

/** <module> Queries and evidence, from the form in which they are given
*/

%!  read_question(+Context:atom, +Queries0:list, +Evidence, -Queries:list, -Observed,
%!                -Interventions:list(pair)) is det.
%
%   Resolves V=S, and takes the do/1 goals out of the conjunction Evidence, as
%   Atom-true and Atom-false. Each likelihood/3 becomes a report of its own,
%   and so does '$likelihood'/3, which no program can override.

read_question(Context, Queries0, Evidence0, Queries, Observed, Interventions) :-
    must_be(acyclic, Evidence0),
    permit_names([Evidence0|Queries0]),
    program_module(Context, Module),
    resolved_goals(Module, [Evidence0|Queries0], [Evidence|Queries]),
    (   var(Evidence)
    ->  instantiation_error(Evidence)
    ;   interventions(Evidence, Module, Hard, Found, [])
    ),
    reports(Hard, Module, Observed, 0, _),
    sort(Found, Interventions),
    (   append(_, [Atom-_, Atom-_|_], Interventions)
    ->  fault(conflicting_interventions(Atom))
    ;   true
    ).

interventions(Goal, Module, Observed, Found, Tail) :-
    (   var(Goal)
    ->  Observed-Found = Goal-Tail
    ;   Goal = (A0, B0)
    ->  Observed = (A, B),
        interventions(A0, Module, A, Found, Middle),
        interventions(B0, Module, B, Middle, Tail)
    ;   Goal = do(Literal)
    ->  Observed = true,
        must_be(ground, Literal),
        intervention(Literal, Module, Found, Tail)
    ;   Observed-Found = Goal-Tail
    ).

intervention(Literal, Module, Found, Tail) :-
    (   ( Literal = (\+ Atom) ; Literal = not(Atom) )
    ->  Found = [Atom-false|Tail]
    ;   Literal = value(Name, State),
        atomic(Name),
        network_variable(Module, Name, Name, States)
    ->  (   arg(_, States, State)
        ->  findall(value(Name, Other)-false, ( arg(_, States, Other), Other \== State ), Others, Tail),
            Found = [Literal-true|Others]
        ;   States =.. [_|Known],
            fault(unknown_state(Name, State, Known))
        )
    ;   Found = [Literal-true|Tail]
    ).

reports(Goal0, Module, Goal, Count0, Count) :-
    (   \+ compound(Goal0)
    ->  Goal-Count = Goal0-Count0
    ;   (   Goal0 = '$likelihood'(Subject, IfTrue, IfFalse)
        ;   Goal0 = likelihood(Subject, IfTrue, IfFalse),
            \+ defines_likelihood(Module)
        )
    ->  maplist(chance, [IfTrue, IfFalse], [True, False]),
        % The double negation gives it an atom, so that n reports are not 2^n bodies.
        Goal = (\+ \+ ( Subject -> '$report'(Count0, True) ; '$report'(Count0, False) )),
        Count is Count0 + 1
    ;   compound_name_arguments(Goal0, Name, Parts0),
        memberchk(Name, [',', ;, '|', ->, \+, not])
    ->  foldl(part_reports(Module), Parts0, Parts, Count0, Count),
        compound_name_arguments(Goal, Name, Parts)
    ;   Goal-Count = Goal0-Count0
    ).

part_reports(Module, Goal0, Goal, Count0, Count) :-
    reports(Goal0, Module, Goal, Count0, Count).

defines_likelihood(Module) :-
    (   current_predicate(_, Module:likelihood(_, _, _))
    ;   item(Module, Item, _),
        item_head(Item, likelihood(_, _, _))
    ),
    !.

chance(Expression, P) :-
    catch(probability_value(Expression, P), error(mapita_error(_), _), fault(bad_likelihood(Expression))).
