:- module(mapita_drawing,
          [ drawing/6                   % +Task, +Module, +Goal, +Options, -Text, -Variables
          ]).
:- set_module(base(system)).
:- use_module('../asking/assignment', [states_assignments/3, changed_values/3, choice_heads/3, wide_float/2]).
:- use_module(dot, [diagram_dot/3]).
:- use_module('../deriving/grounding', [solve_natively/2, grounding_variable/3]).
:- use_module('../base/native', [native_diagram/4, native_states/4]).
:- use_module('../asking/states', [on_evidence/5]).
:- use_module('../asking/strategies', [on_abduction/5, abduced_sets/5]).
:- use_module('../base/wording', [term_text/2]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [member/2]).

/** <module> Drawing the diagram of a goal in the program's own words

A node is a ground clause, and its edges are the heads that it can choose.
*/

%!  drawing(+Task:callable, +Module:atom, +Goal, +Options:list, -Text:string, -Variables:pair) is det.
%
%   Task is `plain`, map(P, Assignment) or abduction(P, Sets). Variables
%   is Ordinary-Special, two lists of [Variable, Rule, Substitution]. The special
%   ones are the query variables or the abducibles.

drawing(plain, Module, Goal, Options, Text, Variables) :-
    on_evidence(Module, Goal, Options, Atom, draw_plain(Atom, Drawn)),
    Drawn = Text-Variables.
drawing(map(P, Assignment), Module, Goal, Options, Text, Variables) :-
    on_evidence(Module, Goal, Options, Atom, draw_map(Atom, Wide-Best, Drawn)),
    wide_float(Wide, P),
    Best-Drawn = Assignment-(Text-Variables).
drawing(abduction(P, Sets), Module, Goal, _, Text, Variables) :-
    on_abduction(Module, Goal, [rows(true)], Atom, draw_abduction(Atom, Answer, Drawn)),
    Answer-Drawn = (P-Sets)-(Text-Variables).

draw_plain(Atom, Text-(All-[]), G) :-
    draw(G, Atom, [], Text),
    findall(Row, variable_row(G, _, _, Row), All).

draw_map(Atom, Answer, Text-(All-Queried), G) :-
    solve_natively(G, native_states(states(subject(marked, [], Atom), 1, auto), found(States, _, _, _))),
    (   States = states(Defaults, [state(_, Changes, _)])
    ->  states_assignments(G, States, [Answer]),
        changed_values(Defaults, Changes, Chosen)
    ;   Answer = zero-[],
        Chosen = []
    ),
    draw(G, Atom, Chosen, Text),
    findall(Row, variable_row(G, _, _, Row), All),
    findall(Row, ( member(Variable-_, Chosen), variable_row(G, Variable, _, Row) ), Queried).

draw_abduction(Atom, P-Sets, Text-(Ordinary-Abducibles), G) :-
    abduced_sets(Atom, P, Sets, VariableSets, G),
    findall(Row, ( variable_row(G, _, Kind, Row), Kind \== abducible ), Ordinary),
    findall(Row, variable_row(G, _, abducible, Row), Abducibles),
    findall(Variable-Value,
            ( VariableSets = [First|_],
              member([Variable|_], Abducibles),
              ( memberchk(Variable, First) -> Value = 1 ; Value = 0 )
            ),
            Chosen),
    draw(G, Atom, Chosen, Text).

variable_row(G, Variable, Kind, [Variable, Rule, Substitution]) :-
    grounding_variable(G, Variable, choice(Rule, Kind, _, _, Substitution)).

draw(G, Atom, Chosen, Text) :-
    solve_natively(G, native_diagram(Atom, Diagram)),
    dict_pairs(Choices, chosen, Chosen),
    diagram_dot(Diagram, look(G, Choices), Text).

look(G, Choices, Variable, look(Title, Values, Chosen)) :-
    grounding_variable(G, Variable, Choice),
    Choice = choice(_, Kind, _, Body, _),
    choice_heads(Choice, all, Heads),
    findall(Text, ( member(Head:_, Heads), Head \== '', term_text(Head, Text) ), Texts),
    atomic_list_concat(Texts, '; ', HeadText),
    (   ( Body == true ; subsumes_term('$switch_pairs'(_, _), Body) )
    ->  Title = HeadText
    ;   term_text(Body, BodyText),
        format(string(Title), '~w~nif ~w', [HeadText, BodyText])
    ),
    length(Texts, Count),
    maplist(value_look(Kind, Count), Heads, Values),
    (   get_dict(Variable, Choices, Chosen)
    ->  true
    ;   Chosen = none
    ).

value_look(_, _, _:P, impossible) :-
    P =:= 0,
    !.
value_look(Kind, Count, Head:P, Text-Style) :-
    (   Head == ''
    ->  Style = dashed,
        ( Count =:= 1 -> Name = no ; Name = none )
    ;   Style = solid,
        ( Count =:= 1 -> Name = yes ; term_text(Head, Name) )
    ),
    (   Kind == abducible
    ->  Text = Name
    ;   format(string(Text), '~w ~4g', [Name, P])
    ).
