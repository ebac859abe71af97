:- module(random_programs, [seed/2, random_program/3, random_goal/1, program_lines/2]).

/** <module> Seeded first-order programs over the constants a and b

They are in the form that oracle.pl reads. The predicates e/2, f/1 and g/1 are
the base, where control constructs may nest. p/1, q/1 and r/1 may recurse, now
and then through negation.
*/

%!  seed(+Count, -Seed)
%
%   The variable MAPITA_SEEDS replaces Count.

seed(Default, Seed) :-
    ( getenv('MAPITA_SEEDS', Text) -> atom_number(Text, Count) ; Count = Default ),
    between(1, Count, Seed).

%!  random_program(+Seed, +Special, -Program)
%
%   About half of the uncertain clauses are of the kind Special.

random_program(Seed, Special, Program) :-
    set_random(seed(Seed)),
    repeat,
    findall(Clause, ( member(Name, [e, e, f, g]), base_clause(Name, Special, Clause) ), Base),
    findall(Clause, ( member(Name, [p, p, q, q, r, r]), upper_clause(Name, Special, Clause) ), Upper),
    append(Base, Upper, Program),
    foldl(count_worlds, Program, 1, Worlds),
    between(12, 300, Worlds),
    !.

count_worlds(c(Kind, Heads, _, Variables), Count0, Count) :-
    length(Heads, Size),
    length(Variables, Arity),
    ( Kind == certain -> Count = Count0 ; Count is Count0*(Size + 1)**(2**Arity) ).

base_clause(Name, Special, c(Kind, Heads, true, [])) :-
    random_member(X, [a, b]),
    random_member(Y, [a, b]),
    ( Name == e -> Atom = e(X, Y) ; Atom =.. [Name, X] ),
    random_member(Kind, [certain, summed, Special, Special]),
    random_member(Other, [f(Y), g(Y), e(Y, X)]),
    heads(Kind, Atom, Other, Heads).

upper_clause(Name, Special, c(Kind, Heads, Body, Variables)) :-
    ( memberchk(Special, [abducible, decision]) -> Marked = summed ; Marked = Special ),
    random_member(Kind, [certain, certain, certain, summed, Marked]),
    random_member(Variables-Binder,
                  [ [X]-member(X, [a, b]), [X]-f(X), [X]-q(X), [X]-p(X), []-true, []-true,
                    [X, Y]-(p(Y), e(Y, X)), [X, Y]-(e(X, Y), r(Y)), [X, Y]-(q(X), r(Y), X \== Y)
                  ]),
    ( Variables == [] -> random_member(X, [a, b]) ; true ),
    Atom =.. [Name, X],
    random_member(Other, [p(X), q(X), r(X)]),
    heads(Kind, Atom, Other, Heads),
    random_between(0, 2, Length),
    length(Goals, Length),
    maplist(body_goal([a, b, X, X]), Goals),
    exclude(==(true), [Binder|Goals], Parts),
    ( Parts == [] -> Body = true ; comma_list(Body, Parts) ).

heads(Kind, Atom, Other, Heads) :-
    random_member(P, [0.1, 0.25, 0.4, 0.5, 0.7]),
    (   memberchk(Kind, [summed, query]),
        Other \== Atom,
        maybe(0.4)
    ->  Rest is 1 - P,
        random_member(Q, [Rest, 0.2]),
        Heads = [Atom:P, Other:Q]
    ;   Heads = [Atom:P]
    ).

body_goal(Terms, Goal) :-
    random_member(X, Terms),
    maplist(base_goal(Terms), [A, B, C]),
    random_member(Upper, [p(X), q(X), r(X)]),
    random_member(Goal,
                  [ A, A, Upper, Upper, \+ Upper, (Upper ; A), (A ; B), (A -> Upper ; C), (A -> B ; C),
                    not((A, B)), \+ (A ; B), forall(e(X, Z), f(Z)), \+ e(X, _), call(g, X)
                  ]).

base_goal(Terms, Goal) :-
    random_member(X, Terms),
    random_member(Y, Terms),
    random_member(Goal, [f(X), g(X), e(X, Y), \+ f(X), \+ g(X), \+ e(X, Y)]).

%!  random_goal(-Goal)
%
%   Its variables are under negation only.

random_goal(Goal) :-
    random_member(X, [a, b]),
    body_goal([a, b], Other),
    random_member(Goal, [p(X), q(X), r(X), (p(a) ; q(b) ; r(X)), (q(X), Other), (p(X) ; Other), \+ r(X)]).

%!  program_lines(+Program, -Lines)

program_lines(Program, [":- style_check(-singleton)."|Lines]) :-
    maplist(clause_line, Program, Lines).

clause_line(c(Kind, Heads, Body, _), Line) :-
    Heads = [Atom:_|_],
    semicolon_list(Annotated, Heads),
    memberchk(Kind-Clause,
              [ certain-(Atom :- Body), summed-(Annotated :- Body), query-map_query((Annotated :- Body)),
                abducible-abducible(Atom), decision-'::'(?, Atom)
              ]),
    copy_term(Clause, Copy),
    numbervars(Copy, 0, _),
    format(string(Line), '~W.', [Copy, [quoted(true), numbervars(true)]]).
