:- module(mapita_section,
          [ enter_section/1,            % +Module
            leave_section/1,            % +Module
            section_term/3,             % +Term, +Module, -Expanded
            with_problog_sums/1         % :Goal
          ]).
:- set_module(base(system)).
:- use_module('../base/guard', [permit_names/1]).
:- use_module('../base/items', [item/3, store_items/1, note_edit/0]).
:- use_module('../base/loading', [has_definition/2]).
:- use_module('../base/settings', [setting/3]).
:- use_module(syntax, [clause_item/3, head_atom/2, may_be_scoped/1]).
:- use_module(equations, [spelled_clause/3]).
:- use_module(facts, [read_facts/4]).
:- use_module(text, [check_source/1]).
:- use_module(directives, [directive_items/4, check_constraints/1]).
:- use_module(library(apply), [foldl/4, maplist/3]).
:- use_module(library(lists), [append/3, member/2]).

/** <module> Loading the terms of an LPAD section
*/

:- meta_predicate with_problog_sums(0).

:- thread_local
    problog_sums/0,
    ordinary/3,                         % Module, Name, Arity: dynamic in the section
    scaled/3,                           % Module, and the sum and place of a clause whose heads were scaled
    outer_arrow/3.                      % Module, and the priority and type of => outside it

%!  enter_section(+Module:atom) is det.
%!  leave_section(+Module:atom) is det.
%
%   In a section `Atom => Utility` may have a body. The priority of => drops by only 1,
%   so that a module loaded meanwhile still reads its => rules correctly.

enter_section(Module) :-
    retractall(scaled(Module, _, _)),
    (   \+ outer_arrow(Module, _, _),
        current_op(1200, Type, Module:(=>))
    ->  assertz(outer_arrow(Module, 1200, Type)),
        op(1199, xfx, Module:(=>))
    ;   true
    ).

leave_section(Module) :-
    forall(retract(outer_arrow(Module, Priority, Type)), op(Priority, Type, Module:(=>))),
    retractall(ordinary(Module, _, _)),
    warn_of_scaling(Module),
    (   item(Module, constraint(_), _)
    ->  check_constraints(Module)
    ;   true
    ).

% A program that rounds one table rounds them all, so one warning stands for the section.
warn_of_scaling(Module) :-
    findall(Sum-Where, retract(scaled(Module, Sum, Where)), Scaled),
    (   Scaled = [Sum-Where|Others]
    ->  length(Others, Count),
        print_message(warning, mapita(scaled_heads(Sum, Where, Count)))
    ;   true
    ).

store_noting_scaling(Module, Items0) :-
    (   memberchk(scaled(_, _)-_, Items0)
    ->  maplist(note_scaling(Module), Items0, Items1)
    ;   Items1 = Items0
    ),
    ( memberchk(certain(_, _)-_, Items1) -> foldl(note_certainty, Items1, Items, []) ; Items = Items1 ),
    store_items(Items).

% A fact of probability 0 or 1 is stored as a rule. The item before it keeps the number, for its derivative.
note_certainty(Item-Where, Items, Tail) :-
    (   Item = certain(P, Rule)
    ->  ( ground(Rule) -> Items = [next_probability(P)-Where, Rule-Where|Tail] ; Items = [Rule-Where|Tail] )
    ;   Items = [Item-Where|Tail]
    ).

note_scaling(Module, Item0-Where, Item-Where) :-
    (   Item0 = scaled(Sum, Item)
    ->  assertz(scaled(Module, Sum, Where))
    ;   Item = Item0
    ).

%!  with_problog_sums(:Goal) is det.
%
%   Goal loads a ProbLog program, where whatever the heads leave over goes to the null head.

with_problog_sums(Goal) :-
    setup_call_cleanup(asserta(problog_sums, Reference), Goal, erase(Reference)).

%!  section_term(+Term, +Module:atom, -Expanded:list) is semidet.
%
%   Stores the items of Term. Expanded is what is left for Prolog.

section_term(Term, Module, Expanded) :-
    permit_names(Term),
    source_location(File, Line),
    (   Term = (?- _)
    ->  fail
    ;   Term = (:- Directive)
    ->  section_directive(Directive, Module, File:Line, Expanded)
    ;   check_source(Rest),
        setting(Module, epsilon_parsing, Slack),
        ( problog_sums -> Epsilon = above(Slack) ; Epsilon = Slack ),
        setting(Module, single_var, Single),
        section_clause(Term, Module, style(Epsilon, Single), File:Line, ForProlog),
        append(ForProlog, Rest, Expanded)
    ).

section_directive(Directive, Module, Where, Remaining) :-
    note_edit,
    catch(directive_items(Directive, Module, Items, Remaining),
          error(mapita_error(Cause), Context),
          refuse_directive(Directive, Cause, Context, Where)),
    forall(member(rule(Head, db(Head)), Items),
           ( functor(Head, Name, Arity),
             assertz(ordinary(Module, Name, Arity))
           )),
    Items-Remaining \== []-[],
    findall(Item-Where, member(Item, Items), Placed),
    store_noting_scaling(Module, Placed).

refuse_directive(Directive, Cause, Context, Where) :-
    (   ( Cause = problog(_) ; Cause = bad_table(_, _) )
    ->  store_items([refused(Cause)-Where])
    ;   Directive = set_sw(Switch, _)
    ->  % Otherwise the switch would be uniform.
        store_items([switch(Switch, refused(Cause, Where))-Where])
    ;   true
    ),
    throw(error(mapita_error(Cause), Context)).

section_clause(Term0, Module, Style, Where, Expanded) :-
    (   is_question(Term0),
        prolog_load_context(variable_names, Names)
    ->  spelled_clause(Term0, Names, Term)
    ;   Term = Term0
    ),
    catch(clause_item(Term, Style, Item), error(mapita_error(Raised), _), true),
    (   nonvar(Raised)
    ->  (   Raised = not_a_probability(Annotation),
            may_be_scoped(Term)
        ->  Cause = scope_or_annotation(Annotation)
        ;   Cause = Raised
        ),
        print_message(error, error(mapita_error(Cause), _)),
        findall(broken(Head, Cause)-Where, head_atom(Term, Head), Items),
        store_items(Items),
        Expanded = []
    ;   is_ordinary(Item, Module, Head)
    ->  Expanded = [Head]
    ;   store_noting_scaling(Module, [Item-Where]),
        read_ahead(Module, Style, Where),
        Expanded = []
    ).

is_ordinary(certain(_, Rule), Module, Head) :-
    is_ordinary(Rule, Module, Head).
is_ordinary(rule(Head, Body), Module, Head) :-
    Body == true,
    functor(Head, Name, Arity),
    ordinary(Module, Name, Arity).

%!  read_ahead(+Module:atom, +Style:compound, +Where:compound) is det.
%
%   Reads and stores the run of plain clauses that follows, at a fraction of the
%   cost of Prolog's loader. Anything else is put back for the loader to read.

read_ahead(Module, Style, File:_) :-
    (   prolog_load_context(stream, Stream),
        stream_property(Stream, reposition(true)),
        current_prolog_flag(sandboxed_load, false),
        \+ expands_terms_too(Module)
    ->  (   style_check(?(singleton))
        ->  Options = [singletons(Singletons)]
        ;   Options = [],
            Singletons = []
        ),
        Reader = reader(Stream, Module, Style, File, Singletons-Options),
        repeat,
        read_batch(1000, Reader, Items, Ended),
        store_noting_scaling(Module, Items),
        (   Ended == false,
            Style = style(Epsilon, false),
            \+ compiling,
            \+ ( member(Item-_, Items), Item \= choice(summed, fixed([_], _), true, _) )
        ->  read_facts(Stream, Module, Epsilon, File)
        ;   true
        ),
        Ended == true,
        !
    ;   true
    ).

expands_terms_too(Module) :-
    default_module(Module, Inherited),
    Inherited \== system,
    member(Hook, [term_expansion(_, _), term_expansion(_, _, _, _)]),
    has_definition(Inherited, Hook),
    predicate_property(Inherited:Hook, number_of_clauses(Count)),
    (   Inherited:Hook = user:term_expansion(_, _)
    ->  Count > 1
    ;   Count > 0
    ).

read_batch(0, _, [], false) :-
    !.
read_batch(Left, Reader, Items, Ended) :-
    Reader = reader(Stream, _, _, _, _),
    stream_property(Stream, position(Before)),
    (   catch(read_item(Reader, Item), error(_, _), fail)
    ->  Items = [Item|More],
        Next is Left - 1,
        read_batch(Next, Reader, More, Ended)
    ;   set_stream_position(Stream, Before),
        Items = [],
        Ended = true
    ).

read_item(reader(Stream, Module, Style, File, Template), Item-(File:Line)) :-
    copy_term(Template, Singletons-Options),
    read_term(Stream, Term, [module(Module), term_position(Position)|Options]),
    \+ ( member(Name = _, Singletons), \+ sub_atom(Name, 0, 1, _, '_') ),
    nonvar(Term),
    \+ is_for_loader(Term),
    clause_item(Term, Style, Item),
    \+ is_ordinary(Item, Module, _),
    arg(2, Position, Line).

is_for_loader(end_of_file).
is_for_loader((:- _)).
is_for_loader((?- _)).
is_for_loader(Term) :-
    is_question(Term),
    \+ ground(Term).

is_question((Head :- _)) :- nonvar(Head), is_question(Head).
is_question(query(_)).
is_question(evidence(_)).
is_question(evidence(_, _)).
