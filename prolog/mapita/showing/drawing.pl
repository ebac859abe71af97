:- module(mapita_drawing,
          [ goal_drawing/5,             % +Kind, +Module, +Goal, -Text, -Variables
            request_drawing/3           % +Module, +Request, -Text
          ]).
:- set_module(base(system)).
:- use_module('../asking/evidence', [interventions/3]).
:- use_module('../asking/names', [names_module/2]).
:- use_module('../asking/options', [request_limits/2]).
:- use_module('../asking/parts', [derive_part/4, add_part/6]).
:- use_module('../asking/posing', [read_request/4]).
:- use_module('../asking/request', [with_request/4, with_handle/2]).
:- use_module('../asking/results', [request_row/2, check_possible/2]).
:- use_module('../asking/terms', [state_terms/3, choice_heads/3, choice_body/2, wide_float/2]).
:- use_module('../base/guard', [with_guard/2]).
:- use_module('../base/native', [native_diagram/4]).
:- use_module('../base/wording', [term_text/2]).
:- use_module('../deriving/grounding', [with_grounding/5, solve_natively/2, grounding_variable/3, grounding_limits/2]).
:- use_module(dot, [diagram_dot/3]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [list_to_set/2, member/2]).

/** <module> Drawing the diagram of a goal in the program's own words

A node is a ground clause, and its edges are the heads that it can choose.
*/

%!  goal_drawing(+Kind:callable, +Module:atom, +Goal, -Text:string, -Variables:pair) is det.
%
%   Kind is `plain`, map(P, Assignment) or abduction(P, Sets). Variables
%   is Ordinary-Special, two lists of [Variable, Rule, Substitution]. The special
%   ones are the query variables or the abducibles.

goal_drawing(Kind, Module, Goal, Text, Variables) :-
    request_limits([], Limits),
    with_guard(Module, read_request(Module, request(draw, clauses, [goal(Goal)], one, []), Limits, Question)),
    functor(Kind, Name, _),
    memberchk(Name-Task, [plain-proof, map-states(marked, 1), abduction-abduction]),
    drawing(Task, Question, Limits, drawn(Drawn, Rows, P, Terms)),
    (   Kind = map(_, _)
    ->  ( Terms = [Assignment] -> Kind = map(P, Assignment) ; Kind = map(P, []) )
    ;   Kind = abduction(_, _)
    ->  ( Terms == [[]] -> Kind = abduction(P, []) ; list_to_set(Terms, Sets), Kind = abduction(P, Sets) )
    ;   true
    ),
    Text-Variables = Drawn-Rows.

%!  request_drawing(+Module:atom, +Request:compound, -Text:string) is det.
%
%   The diagram of the evidence with its MAP choices, or with queries that of both together.

request_drawing(Module, Request, Text) :-
    Request = request(draw, _, Parts, one, Options),
    request_limits(Options, Limits),
    read_request(Module, Request, Limits, Question),
    ( arg(3, Question, []) -> Task = states(marked, 1) ; Task = proof ),
    drawing(Task, Question, Limits, drawn(Text, _, _, Terms)),
    (   Terms == []
    ->  with_request(Module, request(prob, [goal(true)], Parts, one, [limits(Limits), bounds(false)|Options]), Prepared,
                     ( request_row(Prepared, row(Status, _, _, _)), check_possible(Prepared, Status) ))
    ;   true
    ).

% The best state of Task is drawn in colour. A proof is not looked for: it only stands for a network with rows as clauses.
drawing(Task, question(Names, _, _, Evidence, _, _), Limits, Drawn) :-
    names_module(Names, Module),
    arg(2, Evidence, Settings),
    interventions(Module, Settings, Interventions),
    ( Task == abduction -> Free = abducible ; Free = none ),
    with_grounding(Module, task(Free, Interventions), [rows(true), limits(Limits)],
                   derive_part(question(Names, Task, [], Evidence, none, _), [], Part),
                   draw_part(Task, Part, Drawn)).

draw_part(Task, Part, drawn(Text, Rows, P, Terms), G) :-
    ( Task == proof -> Terms-Chosen = []-[] ; best_choices(G, Part, P, Terms, Chosen) ),
    Part = part(_, _, _, atoms(_, Atom, _, _, _)),
    draw(G, Atom, Chosen, Text),
    (   Task == abduction
    ->  findall(Row, ( variable_row(G, _, Kind, Row), Kind \== abducible ), Ordinary),
        findall(Row, variable_row(G, _, abducible, Row), Special)
    ;   findall(Row, variable_row(G, _, _, Row), Ordinary),
        findall(Row, ( member(Variable-_, Chosen), variable_row(G, Variable, _, Row) ), Special)
    ),
    Rows = Ordinary-Special.

best_choices(G, Part, P, Terms, Chosen) :-
    grounding_limits(G, Limits),
    with_handle(Handle,
                ( add_part(Handle, Part, []-none, [], Schema, G),
                  request_row(prepared(Handle, Schema, one([], none, none), Limits, true), row(_, _, States, _))
                )),
    state_terms(Schema, States, Terms),
    ( States = [state(figures(Probability, _, _), _, Values, _)|_] -> true ; Probability-Values = zero-[] ),
    wide_float(Probability, P),
    Schema = schema(_, _, ChoiceList, _),
    compound_name_arguments(Choices, choices, ChoiceList),
    findall(Variable-Value, ( member(Place-Value, Values), Index is Place + 1, arg(Index, Choices, Variable-_) ), Chosen).

variable_row(G, Variable, Kind, [Variable, Rule, Substitution]) :-
    grounding_variable(G, Variable, choice(Rule, Kind, _, _, Substitution)).

draw(G, Atom, Chosen, Text) :-
    solve_natively(G, native_diagram(Atom, Diagram)),
    dict_pairs(Choices, chosen, Chosen),
    diagram_dot(Diagram, look(G, Choices), Text).

look(G, Choices, Variable, look(Title, Values, Chosen)) :-
    grounding_variable(G, Variable, Choice),
    arg(2, Choice, Kind),
    choice_body(Choice, Body),
    choice_heads(Choice, all, Heads),
    findall(Text, ( member(Head:_, Heads), Head \== '', term_text(Head, Text) ), Texts),
    atomic_list_concat(Texts, '; ', HeadText),
    (   Body == true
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
