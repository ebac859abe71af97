:- module(mapita_syntax,
          [ clause_item/3,              % +Term, +Style, -Item
            marked_atom/3,              % +Mark, ?Atom, ?Marked
            may_be_scoped/1,            % @Term
            looks_uncertain/1,          % @Term
            head_atom/2                 % +Term, -Atom
          ]).
:- set_module(base(system)).
:- use_module(distribution, [distribution/4, probability_value/2, outcomes/4]).
:- use_module(learnable, [is_learnable/1, learnable_heads/4]).
:- use_module('../base/errors', [fault/1]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [member/2]).

/** <module> Reading LPAD clauses

A clause becomes one of these items:

  - rule(Head, Body): a certain clause.
  - choice(Kind, Heads, Body, Grounding): an uncertain one. Kind is `summed`,
    `query`, `abducible` or `decision`. Grounding is `each`, or `single` for
    one variable for the whole clause. Heads is
      - fixed(Atoms, Distribution),
      - computed(Atoms, Annotations, Epsilon), if annotations have variables, are nn/2, or are
        [to be learned](learnable.pl), or
      - spread(Atom, Element, Spread, Epsilon), for uniform/2, discrete/2 and nn/4.

The Distribution of a decision or an abducible is `free`, or `one_of` for decisions
that exclude each other. A clause with negated heads is negating(Atoms, Item). A clause whose
annotations were divided by their sum is scaled(Sum, Item). A fact of probability 0 or 1 is
certain(P, Rule). A constraint is a clause for the atom '$violated'.
*/

%!  clause_item(+Term, +Style:compound, -Item:compound) is det.
%
%   Style is style(Epsilon, SingleVar), from the settings.

clause_item(Term, _, _) :-
    var(Term),
    !,
    fault(bad_head(Term)).
% A fast path for the commonest clause of a large program.
clause_item(::(P, Atom), style(Epsilon, false), Item) :-
    float(P),
    P > 0.0,
    Rest is 1.0 - P,
    ( Epsilon = above(_) -> Rest > 1.0e-9 ; Rest > max(Epsilon, 1.0e-15) ),
    is_head(Atom),
    !,
    Item = choice(summed, fixed([Atom], weights([P, Rest], shown)), true, each).
clause_item(map_query(Clause), Style, Item) :-
    !,
    split(Clause, Head, Body),
    item(Head, Body, query, Style, Item).
clause_item(abducible(Clause), _, Item) :-
    !,
    split(Clause, Head, Body),
    free_choice(abducible, Head, Body, Item).
clause_item(<-(Head, Body), Style, Item) :-
    !,
    clause_item((Head :- Body), Style, Item).
clause_item((Head --> Body), Style, Item) :-
    !,
    dcg_translate_rule((Head --> Body), Clause),
    clause_item(Clause, Style, Item).
clause_item(Clause, Style, Item) :-
    split(Clause, Head, Body),
    item(Head, Body, summed, Style, Item).

split(Clause, Head, Body) :-
    (   nonvar(Clause),
        Clause = (Head :- Body)
    ->  check_body(Body)
    ;   Head = Clause,
        Body = true
    ).

check_body(Body) :-
    (   var(Body)
    ->  true
    ;   connective(Body, Left, Right)
    ->  check_body(Left),
        check_body(Right)
    ;   callable(Body),
        Body \= [_|_],
        Body \= ::(_, _)
    ->  true
    ;   fault(bad_goal(Body))
    ).

connective((A, B), A, B).
connective((A ; B), A, B).
connective('|'(A, B), A, B).
connective((A -> B), A, B).
connective((A *-> B), A, B).
connective(\+ A, A, true).

item(Head, _, _, _, _) :-
    var(Head),
    !,
    fault(bad_head(Head)).
item(~(_, _), _, _, _, _) :-
    !,
    fault(problog(distribution)).
item(Head, Body, Kind, Style, Item) :-
    without_negations(Head, Renamed, Negated, []),
    Negated \== [],
    !,
    item(Renamed, Body, Kind, Style, Inner),
    (   Inner = scaled(Sum, Choice)
    ->  Item = scaled(Sum, negating(Negated, Choice))
    ;   Inner = certain(_, Rule)
    ->  Item = negating(Negated, Rule)
    ;   Item = negating(Negated, Inner)
    ).
item((First ; Rest), Body, _, _, choice(decision, fixed(Atoms, one_of), Body, each)) :-
    subsumes_term(::(?, _), First),
    !,
    disjuncts((First ; Rest), Atoms, Marks),
    forall(( member(Mark, Marks), Mark \== (?) ), fault(bad_head((First ; Rest)))).
item(::(Mark, Head), Body, _, _, Item) :-
    Mark == (?),
    !,
    free_choice(decision, Head, Body, Item).
item((Atom => Utility), Body, _, _, rule(utility(Atom, Utility), Body)) :-
    !,
    (   (   var(Utility)
        ;   catch(_ is Utility, error(Formal, _), Formal == instantiation_error)
        )
    ->  true
    ;   fault(bad_utility(Atom, Utility))
    ).
item(P, Body, Kind, Style, Item) :-
    (   number(P)
    ;   P = _/_
    ),
    Body \== true,
    !,
    item('$violated':P, Body, Kind, Style, Item).
item(Head, Body, Kind, Style, Item) :-
    is_annotated(Head),
    !,
    disjuncts(Head, Atoms, Annotations),
    (   Body == true,
        Atoms = [Atom],
        Annotations = [Annotation],
        ground(Annotation),
        \+ is_learnable(Annotation),
        \+ spread(Annotation, _, _),
        \+ is_neural(Annotation),
        probability_value(Annotation, P),
        certain_fact(P, Certain)
    ->  Item = certain(P, rule(Atom, Certain))
    ;   Style = style(Epsilon, Single),
        heads(Atoms, Annotations, Epsilon, Heads, Scaling),
        ( Single == true -> Grounding = single ; Grounding = each ),
        Choice = choice(Kind, Heads, Body, Grounding),
        ( Scaling = scaled(Sum) -> Item = scaled(Sum, Choice) ; Item = Choice )
    ).
item(Head, Body, _, _, rule(Head, Body)) :-
    check_atom(Head).

% A negated head becomes a marked atom, which negated_heads.pl combines with the other clauses.
without_negations(Head, Renamed, Negated, Tail) :-
    (   var(Head)
    ->  Renamed-Negated = Head-Tail
    ;   Head = (First0 ; Rest0)
    ->  Renamed = (First ; Rest),
        without_negations(First0, First, Negated, Middle),
        without_negations(Rest0, Rest, Middle, Tail)
    ;   (   annotated(Head, Negation, Annotation)
        ->  Renamed = Marked:Annotation
        ;   Negation-Renamed = Head-Marked
        ),
        nonvar(Negation),
        ( Negation = (\+ Atom) ; Negation = not(Atom) )
    ->  check_atom(Atom),
        marked_atom('$negated ', Atom, Marked),
        Negated = [Atom|Tail]
    ;   Renamed-Negated = Head-Tail
    ).

%!  marked_atom(+Mark:atom, ?Atom:callable, ?Marked:callable) is semidet.
%
%   Marked is Atom with Mark before its name.

marked_atom(Mark, Atom, Marked) :-
    (   nonvar(Atom)
    ->  Atom =.. [Name|Arguments],
        atom_concat(Mark, Name, Long),
        Marked =.. [Long|Arguments]
    ;   Marked =.. [Long|Arguments],
        atom_concat(Mark, Name, Long),
        Atom =.. [Name|Arguments]
    ).

certain_fact(P, true) :- P =:= 1.
certain_fact(P, fail) :- P =:= 0.

free_choice(Kind, Head, Body, choice(Kind, fixed([Head], free), Body, each)) :-
    check_atom(Head).

is_annotated((_ ; _)).
is_annotated(_:_).
is_annotated(::(_, _)).
is_annotated(::\+(_, _)).

disjuncts(Head, [Atom|Atoms], [Annotation|Annotations]) :-
    (   nonvar(Head),
        Head = (First ; Rest)
    ->  disjunct(First, Atom, Annotation),
        disjuncts(Rest, Atoms, Annotations)
    ;   disjunct(Head, Atom, Annotation),
        Atoms = [],
        Annotations = []
    ).

disjunct(Disjunct, Atom, Annotation) :-
    (   nonvar(Disjunct),
        annotated(Disjunct, Atom, Annotation)
    ->  check_atom(Atom)
    ;   fault(missing_annotation(Disjunct))
    ).

annotated(Atom:Annotation, Atom, Annotation).
annotated(::(Annotation, Atom), Atom, Annotation).
annotated(::\+(Annotation, Atom), \+ Atom, Annotation).

check_atom(Atom) :-
    (   is_head(Atom)
    ->  true
    ;   fault(bad_head(Atom))
    ).

is_head(Atom) :-
    callable(Atom),
    \+ reserved(Atom).

% These are part of the language, so a program cannot define them.
reserved((_, _)).
reserved((_ ; _)).
reserved('|'(_, _)).
reserved((_ -> _)).
reserved((_ *-> _)).
reserved(\+ _).
reserved(not(_)).
reserved(!).
reserved(true).
reserved(fail).
reserved(call(_)).
reserved(_:_).
reserved(::(_, _)).
reserved(::\+(_, _)).
reserved([_|_]).
reserved((_ :- _)).

heads(Atoms, Annotations, Epsilon, Heads, none) :-
    member(Annotation, Annotations),
    is_neural(Annotation),
    !,
    (   neural_heads(Atoms, Annotation, Epsilon, Heads)
    ->  true
    ;   fault(bad_neural_annotation(Annotation))
    ).
heads(Atoms, Annotations, _, Heads, none) :-
    member(Annotation, Annotations),
    is_learnable(Annotation),
    !,
    maplist(starting_value, Annotations, Numbers),
    learnable_heads(Atoms, Annotations, Numbers, Heads).
heads([Atom], [Annotation], Epsilon, Heads, Scaling) :-
    spread(Annotation, Element, Spread),
    !,
    Heads = spread(Atom, Element, Spread, Epsilon),
    (   nonvar(Element)
    ->  fault(bad_spread(Annotation))
    ;   ground(Spread)
    ->  outcomes(Heads, _, _, Scaling)
    ;   forall(spread_annotation(Spread, Open), check_open_annotation(Open)),
        Scaling = none
    ).
heads(Atoms, Annotations, Epsilon, Heads, Scaling) :-
    (   ground(Annotations)
    ->  distribution(Annotations, Epsilon, Distribution, Scaling),
        Heads = fixed(Atoms, Distribution)
    ;   forall(member(Annotation, Annotations), check_open_annotation(Annotation)),
        Heads = computed(Atoms, Annotations, Epsilon),
        Scaling = none
    ).

is_neural(Annotation) :-
    compound(Annotation),
    compound_name_arity(Annotation, nn, _).

neural_heads([Atom], Annotation, Epsilon, Heads) :-
    Annotation =.. [nn, Net, Inputs|Outputs],
    atom(Net),
    is_list(Inputs),
    (   Outputs == []
    ->  Heads = computed([Atom], [Annotation], Epsilon)
    ;   Outputs = [Element, Values],
        var(Element),
        ( var(Values) -> true ; is_list(Values), Values \== [] ),
        Heads = spread(Atom, Element, neural(Net, Inputs, Values), Epsilon)
    ).

spread_annotation(discrete(Pairs), Annotation) :-
    is_list(Pairs),
    member(_:Annotation, Pairs).

starting_value(Annotation, Number) :-
    (   is_learnable(Annotation)
    ->  arg(1, Annotation, Start),
        ( var(Start) -> Number = open ; probability_value(Start, Number) )
    ;   probability_value(Annotation, Number)
    ).

check_open_annotation(Annotation) :-
    catch(probability_value(Annotation, _), error(mapita_error(unbound_probability(_)), _), true).

spread(Annotation, Element, Spread) :-
    nonvar(Annotation),
    spread_form(Annotation, Element, Spread).

spread_form(uniform(Element, List), Element, uniform(List)).
spread_form(discrete(Element, Pairs), Element, discrete(Pairs)).
spread_form(finite(Element, Pairs), Element, discrete(Pairs)).

%!  may_be_scoped(@Term) is semidet.
%
%   The head of the clause Term has the form of ProbLog's Scope:Atom. In one of cplint's
%   distributions, by contrast, the first argument is a variable of the head.

may_be_scoped(Term) :-
    ( Term = (Head :- _) -> true ; Head = Term ),
    subsumes_term(_:_, Head),
    Head = Scope:Atom,
    compound(Atom),
    \+ current_arithmetic_function(Atom),
    \+ ( Scope \= scope(_),
         arg(1, Atom, First),
         term_variables(Scope, Variables),
         member(Variable, Variables),
         Variable == First
       ).

%!  looks_uncertain(@Term) is semidet.
%
%   Term makes sense as an LPAD clause and not as a Prolog clause.

looks_uncertain(Term) :-
    nonvar(Term),
    uncertain_form(Term).

uncertain_form((Head :- _)) :- looks_uncertain(Head).
uncertain_form(map_query(Clause)) :- looks_uncertain(Clause).
uncertain_form((First ; _)) :- nonvar(First), is_annotated(First).
uncertain_form(_:Annotation) :- is_numeric(Annotation).
uncertain_form(::(Annotation, _)) :- is_numeric(Annotation).

is_numeric(Annotation) :-
    (   number(Annotation)
    ->  true
    ;   subsumes_term(_/_, Annotation)
    ->  arg(1, Annotation, Numerator),
        number(Numerator)
    ;   is_neural(Annotation)
    ->  true
    ;   spread(Annotation, _, _)
    ).

%!  head_atom(+Term, -Atom:callable) is nondet.
%
%   Atom seems to be a head of the clause Term, which may be malformed.

head_atom(Term, Atom) :-
    callable(Term),
    (   head_part(Term, _)
    ->  head_part(Term, Part),
        head_atom(Part, Atom)
    ;   \+ reserved(Term),
        Atom = Term
    ).

head_part(map_query(Part), Part).
head_part(abducible(Part), Part).
head_part((Part :- _), Part).
head_part((Part ; _), Part).
head_part((_ ; Part), Part).
head_part(\+ Part, Part).
head_part(not(Part), Part).
head_part(Part:_, Part).
head_part(::(_, Part), Part).
head_part(::\+(_, Part), Part).
