:- module(mapita_findings,
          [ evidence_findings/2,        % +Evidence, -Pairs
            goal_text/2                 % +Goal, -Text
          ]).
:- set_module(base(system)).
:- use_module('../base/wording', [conjunction/2, conjuncts/2, term_text/2, users_names/2]).
:- use_module('../reading/equations', [is_among/2]).
:- use_module('../reading/goals', [has_cut/1]).
:- use_module('../reading/networks', [has_network/1]).
:- use_module(evidence, [goal_literal/2]).
:- use_module(names, [state_atom/3, state_label/2]).
:- use_module(schema, [state_text/2]).
:- use_module(library(apply), [exclude/3, maplist/3, partition/4]).
:- use_module(library(lists), [append/2, append/3, member/2, nth1/4]).
:- use_module(library(pairs), [group_pairs_by_key/2]).

/** <module> Evidence, taken apart into the findings that can be left out one by one
*/

%!  evidence_findings(+Evidence:compound, -Pairs:list(pair)) is det.
%
%   Pairs holds Finding-Items, with the items of evidence.pl. A Finding is a goal, or likelihood(Subject).
%   Goals that share a variable are one finding, and so is all that has the same name.

evidence_findings(evidence(Goal, _, Items, _), Pairs) :-
    conjuncts(Goal, All),
    exclude(==(true), All, Conjuncts),
    ( has_cut(Goal) -> Goals = [Goal] ; independent_goals(Conjuncts, Goals) ),
    maplist(goal_finding, Goals, OfGoals),
    item_findings(Items, OfItems),
    append(OfGoals, OfItems, Repeated),
    keysort(Repeated, Sorted),
    group_pairs_by_key(Sorted, Groups),
    maplist(joined, Groups, Pairs).

goal_finding(Goal, Finding-[observed(Literal)]) :-
    users_names(Goal, Finding),
    goal_literal(Goal, Literal).

joined(Finding-Lists, Finding-Items) :-
    append(Lists, Items).

independent_goals([], []).
independent_goals([First|Conjuncts], [Goal|Goals]) :-
    linked(First, Conjuncts, Linked, Rest),
    conjunction([First|Linked], Goal),
    independent_goals(Rest, Goals).

% Linked are the Conjuncts that a chain of variables ties to Term, in their order.
linked(Term, Conjuncts, Linked, Rest) :-
    term_variables(Term, Variables),
    (   Variables == []
    ->  Linked-Rest = []-Conjuncts
    ;   partition(shares_any(Variables), Conjuncts, Sharing, Others),
        term_variables(Variables-Sharing, More),
        ( More == Variables -> Linked-Rest = Sharing-Others ; linked(More, Conjuncts, Linked, Rest) )
    ).

shares_any(Variables, Goal) :-
    term_variables(Goal, InGoal),
    member(Variable, InGoal),
    is_among(Variables, Variable),
    !.

item_findings([], []).
item_findings([Item|Items], [Finding-[Item|Same]|Findings]) :-
    (   Item = observed(Observable-Sign)
    ->  arg(1, Observable, Atom),
        ( Sign =:= 0 -> Finding = Atom ; Finding = (\+ Atom) ),
        Same-Rest = []-Items
    ;   Finding = likelihood(Subject),
        Item = weighed(Literal, _),
        likelihood_items(Literal, Items, Subject, Same, Rest)
    ),
    item_findings(Rest, Findings).

% A likelihood weighs a goal and its negation, or the states of a variable, which differ in one argument.
likelihood_items(Observable-Sign, Items, Subject, Same, Rest) :-
    arg(1, Observable, Atom),
    (   Items = [Next|Rest],
        Next = weighed(Twin-Opposite, _),
        Twin == Observable,
        Opposite \== Sign
    ->  Subject-Same = Atom-[Next]
    ;   state_variable(Atom, Items, Label)
    ->  Subject = Label,
        states_of(Items, Label, Same, Rest)
    ;   Subject-Same-Rest = Atom-[]-Items
    ).

state_variable(value(Name, _), _, Name) :-
    atomic(Name),
    !.
state_variable(Atom, [weighed(goal(Next)-0, _)|_], Label) :-
    Atom =.. [Name|Arguments],
    nth1(Place, Arguments, _, Others),
    nth1(Place, Marked, ?, Others),
    Label =.. [Name|Marked],
    state_atom(Label, _, Next),
    !.

states_of(Items, Label, Same, Rest) :-
    (   Items = [Item|Later],
        Item = weighed(goal(Atom)-0, _),
        state_atom(Label, _, Atom)
    ->  Same = [Item|More],
        states_of(Later, Label, More, Rest)
    ;   Same-Rest = []-Items
    ).

%!  goal_text(+Goal, -Text:string) is det.
%
%   Text names a finding, a query or a variable of the model in `user`, with V=S for a network's states.

goal_text(Goal, Text) :-
    (   \+ has_network(user)
    ->  term_text(Goal, Text)
    ;   atomic(Goal)
    ->  state_label(Goal, Text)
    ;   ground(Goal),
        member(Goal-Format-Parts,
               [(A ; B)-'~w ; ~w'-[A, B], (A, B)-'~w, ~w'-[A, B], (\+ A)-'\\+~w'-[A], likelihood(A)-'likelihood(~w)'-[A]]),
        \+ ( member(Part, Parts), needs_brackets(Part, Goal) )
    ->  maplist(goal_text, Parts, Texts),
        format(string(Text), Format, Texts)
    ;   state_text(Goal, Text)
    ).

needs_brackets(Part, Goal) :-
    functor(Part, Name, 2),
    memberchk(Name, [',', ;, ->]),
    \+ functor(Goal, Name, 2).
