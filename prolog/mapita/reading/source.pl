:- module(mapita_source,
          [ expect_bare_program/3       % +Stream, +Items, :Goal
          ]).
:- set_module(base(system)).
:- use_module('../base/loading', [loading_source/1]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/guard', [guard_module/1, permit_names/1]).
:- use_module('../base/items', [item/3, item_head/2, store_items/1, note_edit/0]).
:- use_module('../base/settings', [forget_settings_of/1]).
:- use_module(syntax, [looks_uncertain/1]).
:- use_module(section, [section_term/3, enter_section/1, leave_section/1]).
:- use_module(text, [check_source/1, forget_checked_source/0]).

/** <module> Finding the LPAD sections of a file as it loads

Nothing is compiled before a query, when the whole program is known.
*/

:- meta_predicate expect_bare_program(+, +, 0).

%!  section(?Module:atom, ?Stream, ?File:atom) is nondet.
%
%   File has an open LPAD section. A load that was aborted leaves this behind,
%   with a closed Stream.

:- thread_local
    section/3,
    announced/1,                        % File has had `:- pita.`
    watched/3,                          % File, Module, the hook that hears its syntax errors
    inspects/4,                         % File, Module, what clause/2 is called on, and where
    bare_program/1.                     % Stream is all LPAD, with no directives

%!  expect_bare_program(+Stream:stream, +Items:list(pair), :Goal) is det.
%
%   While Goal runs, loading from Stream reads all of it as an LPAD section,
%   which starts with Items.

expect_bare_program(Stream, Items, Goal) :-
    b_setval(mapita_first_items, Items),
    setup_call_cleanup(asserta(bare_program(Stream), Reference), Goal, erase(Reference)),
    b_setval(mapita_first_items, []).

expand(begin_of_file, Module, []) :-
    !,
    loading_source(File),
    forget_settings_of(File),
    forget_file(File),
    forget_checked_source,
    prolog_load_context(stream, Stream),
    bare_program(Stream),
    assertz(announced(File)),
    begin_section(Module),
    b_getval(mapita_first_items, Items),
    store_items(Items).
expand(end_of_file, _, _) :-
    !,
    loading_source(File),
    prolog_load_context(file, File),
    forall(section(Module, _, File), end_section(Module)),
    warn_of_inspections(File),
    forget_file(File),
    fail.
expand((:- Directive), Module, Expanded) :-
    atom(Directive),
    marker(Directive, Role),
    !,
    uses_mapita(Module),
    expand_marker(Role, Module),
    check_source(Expanded).
expand(Term, Module, Expanded) :-
    section(Module, Stream, _),
    is_stream(Stream),
    !,
    section_term(Term, Module, Expanded).
expand(Term, _, _) :-
    current_prolog_flag(sandboxed_load, true),
    strip_module(Term, _, Clause),
    ( nonvar(Clause), Clause = (Qualified :- _) -> strip_module(Qualified, _, Head) ; Head = Clause ),
    subsumes_term('$mapita_item'(_, _), Head),
    permit_names(Head),
    fail.
expand((_ :- Body), Module, _) :-
    watched(File, Module, _),
    loading_source(File),
    inspected_head(Body, Head),
    functor(Head, Name, Arity),
    source_location(Source, Line),
    assertz(inspects(File, Module, Name/Arity, Source:Line)),
    fail.
expand(Term, Module, _) :-
    looks_uncertain(Term),
    uses_mapita(Module),
    claims_file,
    fault(outside_section).

inspected_head(Goal, Head) :-
    compound(Goal),
    (   Goal = clause(Head, _),
        compound(Head)
    ;   Goal \= [_|_],
        arg(_, Goal, Part),
        inspected_head(Part, Head)
    ).

% cplint's translation adds two arguments to each predicate, and its notebooks read those clauses.
warn_of_inspections(File) :-
    forall(( inspects(File, Module, Name/Arity, Where),
             Written is Arity - 2,
             Written >= 0,
             \+ current_predicate(Module:Name/Arity),
             functor(Head, Name, Written),
             once(( item(Module, Item, _), item_head(Item, Head) ))
           ),
           print_message(warning, mapita(translated_clause(Name/Arity, Where)))).

forget_file(File) :-
    retractall(inspects(File, _, _, _)),
    retractall(announced(File)),
    retractall(section(_, _, File)),
    forall(retract(watched(File, _, Hook)), erase(Hook)).

marker(pita, announce).
marker(begin_lpad, begin).
marker(begin_plp, begin).
marker(end_lpad, end).
marker(end_plp, end).

expand_marker(announce, Module) :-
    loading_source(File),
    assertz(announced(File)),
    watch(File, Module).
expand_marker(begin, Module) :-
    claims_file,
    loading_source(File),
    (   ( announced(File) ; item(Module, section, _) )
    ->  true
    ;   print_message(warning, mapita(missing_pita))
    ),
    begin_section(Module).
expand_marker(end, Module) :-
    (   section(Module, _, _)
    ->  end_section(Module)
    ;   claims_file,
        print_message(warning, mapita(unopened_section))
    ).

uses_mapita(Module) :-
    (   Head = prob(_, _)
    ;   Head = map(_, _, _)
    ;   Head = mpe(_, _, _)
    ),
    predicate_property(Module:Head, implementation_module(mapita)),
    !.

% cplint's other engines use the same section markers, after a directive of their own.
claims_file :-
    loading_source(File),
    announced(File),
    !.
claims_file :-
    \+ ( other_engine(Engine),
         module_property(Engine, file(_))
       ).

other_engine(mcintyre).
other_engine(pitaind).
other_engine(slipcover).
other_engine(viterbi).
other_engine(kbest).

begin_section(Module) :-
    loading_source(File),
    prolog_load_context(stream, Stream),
    retractall(section(Module, _, _)),
    asserta(section(Module, Stream, File)),
    watch(File, Module),
    forall(current_prolog_flag(sandboxed_load, true), guard_module(Module)),
    store_items([section-(File:1)]),
    note_edit,
    enter_section(Module).

end_section(Module) :-
    retractall(section(Module, _, _)),
    note_edit,
    leave_section(Module).

% Prolog reports a syntax error and reads on, so only its message tells that a clause is missing.
watch(File, Module) :-
    (   watched(File, Module, _)
    ->  true
    ;   asserta((user:thread_message_hook(Message, error, _) :- mapita_source:hear(Message, File)), Hook),
        assertz(watched(File, Module, Hook))
    ).

:- public hear/2.

hear(error(syntax_error(_), Context), Source) :-
    loading_source(Source),
    prolog_load_context(file, File),
    nonvar(Context),
    (   Context = file(File, Line, _, _)
    ;   Context = stream(Stream, Line, _, _),
        prolog_load_context(stream, Stream)
    ),
    !,
    store_items([section-(Source:1), refused(syntax_error)-(File:Line)]),
    note_edit,
    fail.

:- multifile user:term_expansion/2.
:- dynamic user:term_expansion/2.

user:term_expansion(Term, Expanded) :-
    nonvar(Term),
    source_location(_, _),
    \+ current_prolog_flag(xref, true),
    prolog_load_context(module, Module),
    expand(Term, Module, Expanded).
