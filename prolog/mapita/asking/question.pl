:- module(mapita_question,
          [ read_question/6             % +Context, +Queries0, +Evidence, -Queries, -Observed, -Interventions
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/gate', [permit_names/1]).
:- use_module('../reading/equations', [resolved_goals/3]).
:- use_module('../reading/networks', [network_variable/4]).
:- use_module('../translating/program', [program_module/2]).
:- use_module(library(error), [instantiation_error/1, must_be/2]).
:- use_module(library(lists), [append/3]).

/** <module> Queries and evidence, from the form in which they are given
*/

%!  read_question(+Context:atom, +Queries0:list, +Evidence, -Queries:list, -Observed,
%!                -Interventions:list(pair)) is det.
%
%   Resolves V=S, and takes the do/1 goals out of the conjunction Evidence, as
%   Atom-true and Atom-false.

read_question(Context, Queries0, Evidence0, Queries, Observed, Interventions) :-
    must_be(acyclic, Evidence0),
    permit_names([Evidence0|Queries0]),
    program_module(Context, Module),
    resolved_goals(Module, [Evidence0|Queries0], [Evidence|Queries]),
    (   var(Evidence)
    ->  instantiation_error(Evidence)
    ;   interventions(Evidence, Module, Observed, Found, [])
    ),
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
