:- module(mapita_rewriting,
          [ learnable_clauses/2,        % +Module, -Clauses
            rewritten_text/5            % +Module, +File, +Text, +Learned, -Rewritten
          ]).
:- set_module(base(system)).
:- use_module('../base/lookups', [sub_term/2]).
:- use_module(edits, [editable_source/3, edited/4, line_end/2, span/2]).
:- use_module(steadfast, [program_predicates/2, defines/2, may_bind_early/3]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/items', [item/3]).
:- use_module('../base/native', [native_dialect/2]).
:- use_module('../base/settings', [setting/3]).
:- use_module('../reading/files', [with_problog_operators/2]).
:- use_module('../reading/learnable', [is_learnable/1]).
:- use_module(library(apply), [foldl/4, foldl/5, include/3, maplist/3]).
:- use_module(library(lists), [append/2, append/3, last/2, max_list/2, member/2, same_length/2]).
:- use_module(library(pairs), [pairs_keys/2, pairs_values/2]).

/** <module> The user's text, with the learned numbers in it

A clause as the text has it is written(Term, Position, VariableNames, Annotations), with
Annotation-Position for each head. Its Numbers have one element per head, and then one for the null
head. A Style is style(Module, Source, Epsilon, Predicates): what all clauses of a file share.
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
    native_dialect(Text, dialect(Respelled, _, _, _, _)),
    editable_source(Text, Respelled, Source),
    with_problog_operators(Module, file_edits(Module, File, Respelled, Source, Learned, Edits)),
    string_length(Respelled, End),
    edited(Source, 0-End, Edits, Rewritten).

file_edits(Module, File, Text, Source, Learned, Edits) :-
    setup_call_cleanup(open_string(Text, In), written_clauses(In, Module, Written, Epsilons), close(In)),
    ( same_length(Written, Learned) -> true ; fault(changed_source(File)) ),
    % The file may be loaded under the present setting, or under the default.
    setting(Module, epsilon_parsing, Present),
    setting(system, epsilon_parsing, Default),
    max_list([Present, Default|Epsilons], Epsilon),
    ( memberchk(learned(_, _, [[_|_]-_|_]), Learned) -> program_predicates(Module, Predicates) ; Predicates = none ),
    foldl(clause_edits(style(Module, Source, Epsilon, Predicates)), Written, Learned, Edits, []).

% Epsilons are the values that the file gives to `epsilon_parsing`.
written_clauses(In, Module, Written, Epsilons) :-
    (   read_term(In, Term, [module(Module), subterm_positions(Position), variable_names(Names), syntax_errors(quiet), quasi_quotations(_)])
    ->  (   Term == end_of_file
        ->  Written-Epsilons = []-[]
        ;   annotations(Term, Position, Annotations, []),
            member(Annotation-_, Annotations),
            is_learnable(Annotation)
        ->  Written = [written(Term, Position, Names, Annotations)|More],
            written_clauses(In, Module, More, Epsilons)
        ;   findall(Epsilon, sets_epsilon(Term, Epsilon), Epsilons, Later),
            written_clauses(In, Module, Written, Later)
        )
    ;   written_clauses(In, Module, Written, Epsilons)
    ).

sets_epsilon((:- Directive), Epsilon) :-
    sub_term(Goal, Directive),
    compound(Goal),
    compound_name_arguments(Goal, _, [Setting, Epsilon]),
    Setting == epsilon_parsing,
    number(Epsilon).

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

clause_edits(Style, Written, learned(clause(_, _, _, Body, _), Start, Seen), Edits, Tail) :-
    Written = written(Term, _, _, Annotations),
    foldl(written_keys, Annotations, Keys, []),
    term_variables(Keys, Variables),
    findall(Variables-Numbers, member(Keys-Numbers, Seen), Instances),
    pairs_keys(Instances, Values),
    (   ( Variables == [] ; Seen == [] )
    ->  ( Seen = [_-Numbers] -> true ; Numbers = Start ),
        number_edits(Style, Written, Numbers, ClauseEdits)
    ;   arg(4, Style, Predicates),
        may_bind_early(Predicates, Body, Values),
        \+ resists_substitution(Term)
    ->  split_edits(Style, Written, Variables, Instances, Start, ClauseEdits)
    ;   lookup_edits(Style, Written, Variables, Instances, Start, ClauseEdits)
    ),
    append(ClauseEdits, Tail, Edits).

written_keys(Annotation-_, Keys, Tail) :-
    ( is_learnable(Annotation) -> Annotation =.. [t, _|Arguments], append(Arguments, Tail, Keys) ; Keys = Tail ).

		 /*******************************
		 *           NUMBERS            *
		 *******************************/

number_edits(Style, Written, Numbers, Edits) :-
    ( would_lose_null_head(Style, Numbers) -> HasNull = true ; HasNull = false ),
    annotation_texts(Written, HasNull, Numbers, Texts),
    annotation_edits(Written, Texts, Edits).

% Several heads that sum to nearly 1 are read as summing to 1.
would_lose_null_head(style(_, _, Epsilon, _), Numbers) :-
    Numbers = [_, _, _|_],
    last(Numbers, Null),
    Null > 1.0e-12,
    Null < Epsilon + 1.0e-12.

% Texts has the number of each learnable head, and then that of the null head if it is to be written.
annotation_texts(written(_, _, _, Annotations), HasNull, Numbers, Texts) :-
    learned_numbers(Annotations, HasNull, Numbers, Chosen),
    maplist(number_text, Chosen, Texts).

learned_numbers([], HasNull, Null, Chosen) :-
    ( HasNull == true -> Chosen = Null ; Chosen = [] ).
learned_numbers([Annotation-_|Annotations], HasNull, [Number|Numbers], Chosen) :-
    ( is_learnable(Annotation) -> Chosen = [Number|More] ; Chosen = More ),
    learned_numbers(Annotations, HasNull, Numbers, More).

% Not every reader takes a float this small.
number_text(Number, Text) :-
    ( Number < 1.0e-300 -> Text = "0.0" ; number_string(Number, Text) ).

annotation_edits(written(Term, Position, _, Annotations), Texts, Edits) :-
    include(is_learnable_head, Annotations, Learnable),
    foldl(annotation_edit, Learnable, Replacements, Texts, Rest),
    findall(Edit, ( Rest = [Null], null_head_edit(Term, Position, Null, Edit) ), Added),
    append(Replacements, Added, Edits).

is_learnable_head(Annotation-_) :-
    is_learnable(Annotation).

annotation_edit(_-Position, Span-Text, [Text|Texts], Texts) :-
    span(Position, Span).

% Adds the head '', which is cplint's name for the null head, in the notation of the last head.
null_head_edit(Term, Position, Annotation, Edit) :-
    (   Position = parentheses_term_position(_, _, Inner)
    ->  null_head_edit(Term, Inner, Annotation, Edit)
    ;   Position = term_position(_, _, _, _, Places),
        compound_name_arguments(Term, Name, Parts),
        (   memberchk(Name, [map_query, :-, <-]),
            Parts-Places = [Part|_]-[Place|_]
        ;   Name-Parts-Places = (;)-[_, Part]-[_, Place]
        )
    ->  null_head_edit(Part, Place, Annotation, Edit)
    ;   span(Position, _-End),
        ( Term = _:_ -> Format = "; '':~w" ; Format = "; ~w::''" ),
        format(string(Text), Format, [Annotation]),
        Edit = End-End-Text
    ).

		 /*******************************
		 *      A CLAUSE PER VALUE      *
		 *******************************/

% The last clause serves all other values.
split_edits(Style, Written, Variables, Instances, Start, [Span-New]) :-
    Style = style(Module, Source, _, _),
    Written = written(Term, Position, Names, _),
    span(Position, Span),
    variable_places(Term, Position, Places, []),
    findall(Text, ( member(Variables-Numbers, Instances), instance_text(Style, Written, Places, Numbers, Text) ), Clauses, [Others]),
    key_text(variable_name(Names), Variables, Key),
    findall(Test, ( member(Values-_, Instances), key_text(value_text(Module), Values, Value), atomics_to_string([Key, ' \\== ', Value], Test) ), Tests),
    atomic_list_concat(Tests, ', ', Guard),
    number_edits(Style, Written, Start, HeadEdits),
    last_goal_edits(Term, Position, Guard, BodyEdits),
    append(HeadEdits, BodyEdits, Edits),
    edited(Source, Span, Edits, Others),
    line_end(Source, LineEnd),
    string_concat(".", LineEnd, Separator),
    atomic_list_concat(Clauses, Separator, New).

instance_text(Style, Written, Places, Numbers, Text) :-
    Style = style(Module, Source, _, _),
    number_edits(Style, Written, Numbers, HeadEdits),
    findall(From-To-Value,
            ( member(Bound-(From-To), Places),
              nonvar(Bound),
              \+ ( member(Start-End-_, HeadEdits), Start =< From, To =< End ),
              value_text(Module, Bound, Value)
            ),
            ValueEdits),
    append(HeadEdits, ValueEdits, Edits),
    arg(2, Written, Position),
    span(Position, Span),
    edited(Source, Span, Edits, Text).

% With 1 in the place of X, -X would read as a number. variable_places//2 does not look into dicts.
resists_substitution(Term) :-
    sub_term(Part, Term),
    (   is_dict(Part)
    ;   compound(Part),
        compound_name_arguments(Part, Name, [Argument]),
        var(Argument),
        is_symbolic(Name)
    ),
    !.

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

		 /*******************************
		 *   ONE CLAUSE WITH A LOOK-UP  *
		 *******************************/

% The body stays as it is, and a last goal finds the numbers for the key.
lookup_edits(Style, Written, Variables, Instances, Start, Edits) :-
    Style = style(Module, Source, _, Predicates),
    Written = written(Term, Position, Names, _),
    pairs_values(Instances, Learned),
    ( member(Some, [Start|Learned]), would_lose_null_head(Style, Some) -> HasNull = true ; HasNull = false ),
    findall(Entry,
            ( member(Values-Numbers, Instances),
              key_text(value_text(Module), Values, Value),
              annotation_texts(Written, HasNull, Numbers, Texts),
              entry_text(Value, Texts, Entry)
            ),
            Entries, [Default]),
    annotation_texts(Written, HasNull, Start, StartTexts),
    entry_text('_', StartTexts, Default),
    foldl(fresh_name(Names), StartTexts, Fresh, 1, _),
    key_text(variable_name(Names), Variables, Key),
    entry_text(Key, Fresh, Pattern),
    line_end(Source, LineEnd),
    atomics_to_string([',', LineEnd, '        '], Separator),
    atomic_list_concat(Entries, Separator, Table),
    ( defines(Predicates, memberchk(_, _)) -> Lookup = 'system:memberchk' ; Lookup = memberchk ),
    format(string(Goal), '~w(~w, [~w        ~w~w    ])', [Lookup, Pattern, LineEnd, Table, LineEnd]),
    annotation_edits(Written, Fresh, HeadEdits),
    last_goal_edits(Term, Position, Goal, BodyEdits),
    append(HeadEdits, BodyEdits, Edits).

entry_text(Key, Annotations, Text) :-
    key_text(=, Annotations, Value),
    atomics_to_string([Key, -, Value], Text).

fresh_name(Names, _, Name, First, Next) :-
    between(First, inf, Number),
    atom_concat('P', Number, Name),
    \+ memberchk(Name = _, Names),
    !,
    Next is Number + 1.

		 /*******************************
		 *        TERMS AS TEXT         *
		 *******************************/

% One item stands alone, and several make a list.
key_text(Spell, Items, Text) :-
    maplist(Spell, Items, Texts),
    (   Texts = [Text]
    ->  true
    ;   atomic_list_concat(Texts, ', ', Joined),
        atomics_to_string(['[', Joined, ']'], Text)
    ).

% Text reads as Value beside any operator, also before the file has declared its operators.
value_text(Module, Value, Text) :-
    ( sub_term(Part, Value), is_operator(Module, Part) -> HasOperator = true ; HasOperator = false ),
    format(string(Plain), '~W', [Value, [quoted(true), priority(0), spacing(next_argument), module(system), ignore_ops(HasOperator)]]),
    (   ( is_symbolic(Plain) ; is_operator(Module, Value), \+ sub_string(Plain, 0, _, _, "(") )
    ->  format(string(Text), '(~w)', [Plain])
    ;   Text = Plain
    ).

is_operator(Module, Term) :-
    atom(Term),
    once(current_op(_, _, Module:Term)).

is_symbolic(Text) :-
    sub_atom(Text, 0, 1, _, First),
    char_type(First, prolog_symbol).

variable_name(Names, Variable, Name) :-
    once(( member(Name = Named, Names), Named == Variable )).

% Edits put the text Goal at the end of the body.
last_goal_edits(Term, Position, Goal, Edits) :-
    (   ( Position = parentheses_term_position(_, _, Place), Inner = Term ; Term = map_query(Inner), arg(5, Position, [Place]) )
    ->  last_goal_edits(Inner, Place, Goal, Edits)
    ;   ( Term = (_ :- Body) ; Term = <-(_, Body) )
    ->  arg(5, Position, [_, Place]),
        span(Place, From-To),
        (   compound(Body),
            compound_name_arity(Body, Name, 2),
            memberchk(Name, [;, '|', ->, *->])
        ->  Edits = [From-From-"(", To-To-End],
            string_concat('), ', Goal, End)
        ;   Edits = [To-To-End],
            string_concat(', ', Goal, End)
        )
    ;   span(Position, _-To),
        Edits = [To-To-End],
        string_concat(' :- ', Goal, End)
    ).
