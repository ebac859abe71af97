:- module(mapita_rewriting,
          [ learnable_clauses/2,        % +Module, -Clauses
            rewritten_text/5            % +Module, +File, +Text, +Learned, -Rewritten
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/items', [item/3]).
:- use_module('../base/native', [native_survey/2]).
:- use_module('../reading/files', [with_problog_operators/2]).
:- use_module('../reading/learnable', [is_learnable/1]).
:- use_module(library(apply), [foldl/4, foldl/5, include/3, maplist/3, maplist/4]).
:- use_module(library(lists), [append/2, append/3, member/2, nth1/3, same_length/2]).

/** <module> The user's own text, with learned numbers in it

An edit is From-To-Text, in the places of the text as Prolog reads it.
*/

%!  learnable_clauses(+Module:atom, -Clauses:list) is det.
%
%   Each is clause(Id, Atoms, Marks, Body, File:Line).

learnable_clauses(Module, Clauses) :-
    findall(clause(Id, Atoms, Marks, Body, Where),
            item(Module, choice(_, computed(Atoms, Marks, learned(Id)), Body, _), Where),
            Clauses).

%!  rewritten_text(+Module:atom, +File:atom, +Text:string, +Learned:list, -Rewritten:string) is det.
%
%   Learned has what learn.pl found for each learnable clause of Text, in order.

rewritten_text(_, _, Text, [], Text) :-
    !.
rewritten_text(Module, File, Text, Learned, Rewritten) :-
    native_survey(Text, survey(Respelled, _, _, _, _)),
    setup_call_cleanup(open_string(Respelled, In), with_problog_operators(Module, written_clauses(In, Module, Written)), close(In)),
    ( same_length(Written, Learned) -> true ; fault(changed_source(File)) ),
    (   Text == Respelled
    ->  Insertions = []
    ;   maplist(string_codes, [Text, Respelled], [Own, Longer]),
        insertions(Longer, Own, 0, Insertions)
    ),
    Source = source(Text, Insertions),
    foldl(clause_edits(Source), Written, Learned, Edits, []),
    string_length(Respelled, End),
    edited(Source, 0-End, Edits, Rewritten).

% Respelling only ever puts characters in.
insertions([], _, _, []).
insertions([Code|Codes], Own, Place, Insertions) :-
    Next is Place + 1,
    (   Own = [Code|Rest]
    ->  insertions(Codes, Rest, Next, Insertions)
    ;   Insertions = [Place|Later],
        insertions(Codes, Own, Next, Later)
    ).

edited(Source, From-To, Edits, Text) :-
    msort(Edits, Sorted),
    pieces(Sorted, Source, From, To, Pieces),
    atomics_to_string(Pieces, Text).

pieces([], Source, From, To, [Piece]) :-
    slice(Source, From, To, Piece).
pieces([Start-End-New|Edits], Source, From, To, [Piece, New|Pieces]) :-
    slice(Source, From, Start, Piece),
    pieces(Edits, Source, End, To, Pieces).

slice(source(Text, Insertions), From, To, Piece) :-
    maplist(own_place(Insertions), [From, To], [Start, End]),
    Length is End - Start,
    sub_string(Text, Start, Length, _, Piece).

own_place(Insertions, Place, Own) :-
    include(>(Place), Insertions, Earlier),
    length(Earlier, Count),
    Own is Place - Count.

written_clauses(In, Module, Written) :-
    (   read_term(In, Term, [module(Module), subterm_positions(Position), variable_names(Names), syntax_errors(quiet), quasi_quotations(_)])
    ->  (   Term == end_of_file
        ->  Written = []
        ;   annotations(Term, Position, Annotations, []),
            member(Annotation-_, Annotations),
            is_learnable(Annotation)
        ->  Written = [written(Term, Position, Names, Annotations)|More],
            written_clauses(In, Module, More)
        ;   written_clauses(In, Module, Written)
        )
    ;   written_clauses(In, Module, Written)
    ).

% Annotation-Position for each head.
annotations(Term, Position) -->
    (   { Position = parentheses_term_position(_, _, Inner) }
    ->  annotations(Term, Inner)
    ;   { Position = term_position(_, _, _, _, Places), compound_name_arguments(Term, Name, Parts) }
    ->  annotations(Name, Parts, Places)
    ;   []
    ).

annotations(Name, [Head|_], [Place|Places]) -->
    { memberchk(Name-Places, [map_query-[], (:-)-[_], (<-)-[_]]) },
    !,
    annotations(Head, Place).
annotations(;, [A, B], [First, Second]) --> !, annotations(A, First), annotations(B, Second).
annotations(:, [_, Annotation], [_, Place]) --> !, [Annotation-Place].
annotations(Name, [Annotation, _], [Place, _]) --> { memberchk(Name, [::, ::\+]) }, !, [Annotation-Place].
annotations(_, _, _) --> [].

span(Position, From-To) :-
    arg(1, Position, From),
    arg(2, Position, To).

clause_edits(Source, Written, learned(_, Start, Seen), Edits, Tail) :-
    Written = written(Term, Position, Names, Annotations),
    foldl(written_keys, Annotations, Keys, []),
    term_variables(Keys, Variables),
    (   ( Variables == [] ; Seen == [] )
    ->  ( Seen = [_-Numbers] -> true ; Numbers = Start ),
        number_edits(Annotations, Numbers, Own),
        append(Own, Tail, Edits)
    ;   span(Position, Span),
        findall(Text, ( member(Values-Numbers, Seen), instance_text(Source, Written, Keys-Values, Numbers, Text) ), Instances),
        maplist(variable_name(Names), Variables, Spelled),
        findall(Test, ( member(Keys-_, Seen), differs_text(Spelled, Variables, Test) ), Tests),
        atomic_list_concat(Tests, ', ', Guard),
        number_edits(Annotations, Start, Own),
        guard_edits(Term, Position, Guard, Guards),
        append(Own, Guards, All),
        edited(Source, Span, All, Others),
        append(Instances, [Others], Clauses),
        atomic_list_concat(Clauses, '.\n', New),
        Edits = [Span-New|Tail]
    ).

written_keys(Annotation-_, Keys, Tail) :-
    ( is_learnable(Annotation) -> Annotation =.. [t, _|Own], append(Own, Tail, Keys) ; Keys = Tail ).

number_edits(Annotations, Numbers, Edits) :-
    findall(Span-Text,
            ( nth1(At, Annotations, Annotation-Position),
              is_learnable(Annotation),
              span(Position, Span),
              nth1(At, Numbers, Number),
              % Not every reader takes a float this small.
              ( Number < 1.0e-300 -> Text = "0.0" ; number_string(Number, Text) )
            ),
            Edits).

instance_text(Source, written(Term, Position, _, Annotations), Keys-Values, Numbers, Text) :-
    number_edits(Annotations, Numbers, Own),
    variable_places(Term, Position, Places, []),
    Keys = Values,
    findall(From-To-Value,
            ( member(Bound-(From-To), Places),
              nonvar(Bound),
              \+ ( member(Start-End-_, Own), Start =< From, To =< End ),
              value_text(Bound, Value)
            ),
            Others),
    append(Own, Others, Edits),
    span(Position, Span),
    edited(Source, Span, Edits, Text).

variable_places(Term, Position) -->
    (   { Position = parentheses_term_position(_, _, Inner) }
    ->  variable_places(Term, Inner)
    ;   { var(Term) }
    ->  [Term-Position]
    ;   { Position = term_position(_, _, _, _, Places), compound_name_arguments(Term, _, Parts)
        ; Position = brace_term_position(_, _, Place), Term = {Part}, Parts-Places = [Part]-[Place]
        ; Position = list_position(_, _, Items, Rest),
          same_length(Items, Front),
          append(Front, Back, Term),
          append([Front, [Back]], Parts),
          append([Items, [Rest]], Places)
        }
    ->  foldl(variable_places, Parts, Places)
    ;   []
    ).

% It must read the same beside any operator.
value_text(Value, Text) :-
    format(string(Plain), '~W', [Value, [quoted(true), priority(0), spacing(next_argument)]]),
    string_code(1, Plain, First),
    ( code_type(First, prolog_symbol) -> format(string(Text), '(~w)', [Plain]) ; Text = Plain ).

variable_name(Names, Variable, Name) :-
    once(( member(Name = Own, Names), Own == Variable )).

differs_text(Names, Values, Text) :-
    maplist(value_text, Values, Texts),
    maplist(joined, [Names, Texts], [Left, Right]),
    ( Names = [_] -> Format = '~w \\== ~w' ; Format = '[~w] \\== [~w]' ),
    format(string(Text), Format, [Left, Right]).

joined(Parts, Text) :-
    atomic_list_concat(Parts, ', ', Text).

guard_edits(Term, Position, Guard, Edits) :-
    (   ( Position = parentheses_term_position(_, _, Place), Inner = Term ; Term = map_query(Inner), arg(5, Position, [Place]) )
    ->  guard_edits(Inner, Place, Guard, Edits)
    ;   ( Term = (_ :- Body) ; Term = <-(_, Body) )
    ->  arg(5, Position, [_, Place]),
        span(Place, From-To),
        (   compound(Body),
            compound_name_arity(Body, Name, 2),
            memberchk(Name, [;, '|', ->, *->])
        ->  Edits = [From-From-"(", To-To-End],
            atom_concat('), ', Guard, End)
        ;   Edits = [To-To-End],
            atom_concat(', ', Guard, End)
        )
    ;   span(Position, _-To),
        Edits = [To-To-End],
        atom_concat(' :- ', Guard, End)
    ).
