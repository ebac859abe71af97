:- module(mapita_printing,
          [ show_assignment/2,          % +Assignment, +Options
            show_literals/1,            % +Literals
            is_moved/1                  % +Rule
          ]).
:- set_module(base(system)).
:- use_module('../base/wording', [term_text/2]).
:- use_module(library(apply), [exclude/3, maplist/2, maplist/3, partition/4]).
:- use_module(library(error), [must_be/2, type_error/2]).
:- use_module(library(lists), [append/3, clumped/2, max_list/2, member/2]).
:- use_module(library(pairs), [map_list_to_pairs/3, pairs_values/2]).

/** <module> An assignment for a person to read

The choices that the evidence moved off their likeliest value come first, with the most
surprising on top. Then come the ties. The choices that kept their likeliest value are counted.
A long list is summed up by predicate.
*/

%!  show_assignment(+Assignment:list, +Options:list) is det.

show_assignment(Assignment, Options) :-
    must_be(list, Assignment),
    maplist(check_rule, Assignment),
    must_be(list, Options),
    ( ( memberchk(limit(Limit), Options) ; memberchk(limit = Limit, Options) ) -> true ; Limit = 5 ),
    must_be(nonneg, Limit),
    partition(is_moved, Assignment, Moved0, Unmoved),
    partition(is_tied, Unmoved, Tied, Stayed),
    map_list_to_pairs(odds, Moved0, Keyed),
    keysort(Keyed, Sorted),
    pairs_values(Sorted, Moved),
    (   Assignment == []
    ->  format('No choices.~n')
    ;   Moved == [],
        Tied == []
    ->  format('Every choice has its likeliest value.~n')
    ;   show_section('Moved by the evidence', Moved),
        show_section('Chosen among equally likely values', Tied)
    ),
    append(Moved, Tied, News),
    show_stayed(Stayed, News, Limit).

show_section(_, []) :-
    !.
show_section(Title, Rules) :-
    format('~w:~n', [Title]),
    first_lines(Rules, First, Rest),
    maplist(show_rule, First),
    maplist(rule_atom, Rest, Atoms),
    show_counts(Atoms, more).

rule_atom(rule(_, Head, [First:_|_], _), Atom) :-
    ( Head == '' -> Atom = First ; Atom = Head ).

first_lines(List, First, Rest) :-
    (   length(List, Length),
        Length > 40
    ->  length(First, 30),
        append(First, Rest, List)
    ;   First-Rest = List-[]
    ).

% Prints one line that counts Atoms by predicate.
show_counts([], _) :-
    !.
show_counts(Atoms, What) :-
    findall(Name/Arity, ( member(Atom, Atoms), functor(Atom, Name, Arity) ), Indicators),
    msort(Indicators, Sorted),
    clumped(Sorted, Counts),
    sort(2, @>=, Counts, Commonest),
    length(Atoms, Total),
    length(Commonest, Predicates),
    (   Predicates > 6
    ->  format('  and ~D ~w, of ~D predicates~n', [Total, What, Predicates])
    ;   findall(Text, ( member(Indicator-Count, Commonest), format(string(Text), '~D of ~q', [Count, Indicator]) ), Texts),
        atomic_list_concat(Texts, ', ', All),
        format('  and ~D ~w: ~w~n', [Total, What, All])
    ).

%!  show_literals(+Literals:list) is det.

show_literals(Literals) :-
    (   first_lines(Literals, _, [])
    ->  maplist(show_literal, Literals)
    ;   partition(subsumes_term(\+ _), Literals, Negations, True),
        first_lines(True, First, Rest),
        maplist(show_literal, First),
        show_counts(Rest, 'more are true'),
        maplist(arg(1), Negations, False),
        show_counts(False, 'are false')
    ).

show_literal(Literal) :-
    ( Literal = (\+ Atom) -> Truth = false ; Atom-Truth = Literal-true ),
    term_text(Atom, Text),
    format('  ~w: ~w~n', [Text, Truth]).

% Another head is as likely as the chosen one, so the prior alone does not say what happened.
is_tied(Rule) :-
    Rule = rule(_, Head, HeadList, _),
    chosen_probability(Rule, P),
    member(Other:OtherP, HeadList),
    Other \== Head,
    OtherP > P*(1 - 1.0e-9),
    !.

check_rule(Rule) :-
    (   subsumes_term(rule(_, _, _, _), Rule),
        catch(chosen_probability(Rule, _), error(_, _), fail)
    ->  true
    ;   type_error(rule, Rule)
    ).

%!  is_moved(+Rule:compound) is semidet.
%
%   The chosen head is less likely than another one.

is_moved(Rule) :-
    odds(Rule, Odds),
    Odds < 1 - 1.0e-9.

odds(Rule, Odds) :-
    chosen_probability(Rule, P),
    likeliest(Rule, _:Largest),
    Odds is P/Largest.

chosen_probability(rule(_, Head, HeadList, _), P) :-
    must_be(list, HeadList),
    findall(Prior, ( member(Other:Prior, HeadList), Other == Head ), Ps),
    max_list(Ps, P).

likeliest(rule(_, _, HeadList, _), Head:P) :-
    sort(2, @>=, HeadList, [Head:P|_]).

% Unmoved choices of a head are listed only if there are at most Limit. The rest are counted.
show_stayed(Stayed, Moved, Limit) :-
    exclude(chooses_nothing, Stayed, Events),
    (   length(Events, Count),
        Count =< Limit
    ->  Listed = Events
    ;   Listed = []
    ),
    (   Listed \== [],
        Moved \== []
    ->  format('As expected:~n')
    ;   true
    ),
    maplist(show_rule, Listed),
    length(Stayed, All),
    length(Listed, Shown),
    Rest is All - Shown,
    (   Rest =:= 0
    ->  true
    ;   Moved == [], Listed == []
    ->  true
    ;   Rest =:= 1
    ->  format('1 other choice keeps its likeliest value.~n')
    ;   format('~D other choices keep their likeliest value.~n', [Rest])
    ).

chooses_nothing(rule(_, '', _, _)).

show_rule(Rule) :-
    Rule = rule(_, Head, HeadList, Body),
    head_text(Head, HeadList, Text),
    (   Body == true
    ->  format('  ~w', [Text])
    ;   term_text(Body, BodyText),
        format('  ~w if ~w', [Text, BodyText])
    ),
    chosen_probability(Rule, P),
    likeliest(Rule, Usual:Largest),
    (   is_moved(Rule),
        \+ ( HeadList = [_, '':_] )
    ->  head_text(Usual, HeadList, UsualText),
        format('  (prior ~4g; likeliest was ~w, ~4g)~n', [P, UsualText, Largest])
    ;   format('  (prior ~4g)~n', [P])
    ).

head_text('', HeadList, Text) :-
    !,
    findall(HeadText, ( member(Head:_, HeadList), Head \== '', term_text(Head, HeadText) ), Texts),
    (   Texts = [Only]
    ->  format(string(Text), 'not ~w', [Only])
    ;   atomic_list_concat(Texts, ', ', All),
        format(string(Text), 'none of ~w', [All])
    ).
head_text(Head, _, Text) :-
    term_text(Head, Text).
