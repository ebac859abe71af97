:- module(mapita_declarations,
          [ declarations/4              % +Names, +Limits, -Queries, -Evidence
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/items', [item/3]).
:- use_module('../deriving/grounding', [derive_only/3, ground_instances/3, possible_solutions/3]).
:- use_module(names, [names_module/2, is_program_goal/2]).
:- use_module(resolving, [resolved_goals/3]).
:- use_module(library(apply), [foldl/4, maplist/3]).
:- use_module(library(lists), [append/3, member/2]).

/** <module> The question that a model's own files ask, with query/1 and evidence/1,2
*/

%!  declarations(+Names:compound, +Limits:compound, -Queries:list, -Evidence:list) is det.

declarations(Names, Limits, Queries, Evidence) :-
    (   member(Head, [query(_), evidence(_), evidence(_, _)]),
        is_program_goal(Names, Head)
    ->  names_module(Names, Module),
        derive_only(Module, [limits(Limits), variables(none)], derive_declarations(Names, Queries, Evidence))
    ;   Queries-Evidence = []-[]
    ).

derive_declarations(Names, Queries, Evidence, G) :-
    maplist(possible_solutions(G), [query(_), evidence(_), evidence(_, _)], [Asked, Unary, Binary]),
    append(Unary, Binary, Observed),
    foldl(declared(Names, G), Asked, Queries, []),
    foldl(declared(Names, G), Observed, Evidence, []).

% In a ProbLog file, what would be existential stands for each instance.
declared(Names, G, Declaration, Goals, Tail) :-
    (   declared_goal(Declaration, Spelled)
    ->  resolved_goals(Names, [Spelled], [Goal]),
        (   \+ ground(Goal),
            quantified_part(Declaration, Goal, Atom),
            names_module(Names, Module),
            is_from_problog(Module, Declaration),
            ground_instances(G, Atom, [First|Others])
        ->  findall(Goal, member(Atom-_, [First|Others]), Goals, Tail)
        ;   Goals = [Goal|Tail]
        )
    ;   Goals = Tail
    ).

declared_goal(query(Goal), Goal).
declared_goal(evidence(Goal), Goal).
declared_goal(evidence(Goal, Truth), Literal) :-
    (   Truth == true
    ->  Literal = Goal
    ;   Truth == false
    ->  Literal = (\+ Goal)
    ;   Truth \== none,
        fault(bad_truth(evidence(Goal, Truth)))
    ).

quantified_part(Declaration, Goal, Atom) :-
    nonvar(Goal),
    (   ( Goal = (\+ Negated) ; Goal = not(Negated) )
    ->  Declaration = query(_),
        Atom = Negated
    ;   Declaration \= query(_),
        Atom = Goal
    ).

is_from_problog(Module, Declaration) :-
    item(Module, problog(File), _),
    \+ \+ item(Module, rule(Declaration, _), File:_),
    !.
