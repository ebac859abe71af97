% A child has a recessive condition that neither parent shows. Which grandparents carry it?
% It is more common in the families of ann and dan.
%
% ?- map((affected(gil), \+ affected(eve), \+ affected(fred)), P, _A), print_assignment(_A).
% Moved by the evidence:
%   variant(dan,mother) if founder(dan,0.03)  (prior 0.03)
%   variant(ann,mother) if founder(ann,0.04)  (prior 0.04)
% 2 other choices keep their likeliest value.
% P = 7.35075e-5.
%
% ?- prob(carrier(hana), (affected(gil), \+ affected(eve), \+ affected(fred), \+ affected(hana)), P).
% P = 0.666667.

:- use_module(library(mapita)).
:- pita.
:- begin_lpad.
parent(eve, mother, ann).    parent(eve, father, bob).
parent(fred, mother, cat).   parent(fred, father, dan).
parent(gil, mother, eve).    parent(gil, father, fred).
parent(hana, mother, eve).   parent(hana, father, fred).

founder(ann, 0.04).   founder(bob, 0.01).
founder(cat, 0.01).   founder(dan, 0.03).

% variant(Person, Side): the copy of the gene from that side has the variant.
map_query variant(Person, mother):P :- founder(Person, P).
variant(Person, Side) :-
    parent(Person, Side, Parent),
    passes(Person, Side, Copy),
    variant(Parent, Copy).

passes(Person, Side, mother):0.5; passes(Person, Side, father):0.5.

carrier(Person) :- variant(Person, _).
affected(Person) :- variant(Person, mother), variant(Person, father).
:- end_lpad.
