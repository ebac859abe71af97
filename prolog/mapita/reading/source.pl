:- module(mapita_source,
          [ item/3,                     % ?Module, ?Item, ?Where
            program_version/2,          % +Module, -Version
            expect_bare_program/2,      % +Stream, :Goal
            detect_encoding/2           % +Stream, +File
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/native', [native_encoding/2]).
:- use_module('../base/settings', [forget_settings_of/1]).
:- use_module(syntax, [clause_item/3, looks_uncertain/1, head_atom/2]).
:- autoload(directives, [directive_items/4, check_constraints/1]).
:- autoload(library(apply), [maplist/3]).
:- autoload(library(lists), [append/3, member/2]).

/** <module> Loading the LPAD section of a file

Each clause between begin_lpad and end_lpad is stored as a fact of item/3.
The fact belongs to the file that is being loaded, so reloading, unloading and
include/1 work as they do for any clause. Nothing is compiled before a query,
when the whole program is known.
*/

:- meta_predicate expect_bare_program(+, 0).

%!  item(?Module:atom, ?Item:callable, ?Where:compound) is nondet.
%
%   Item is as in syntax.pl and directives.pl, or `section`, or
%   broken(Head, Error) for a clause that could not be read.

:- multifile item/3.
:- dynamic item/3.

%!  section(?Module:atom, ?Stream, ?File:atom) is nondet.
%
%   File has an open LPAD section. A load that was aborted leaves this behind,
%   with a closed Stream.

:- thread_local
    section/3,
    encoding_checked/1,                 % File
    warned_of/1,                        % Stream
    announced/1,                        % File has had `:- pita.`
    bare_program/1,                     % Stream is all LPAD, with no directives
    ordinary/3.                         % Module, Name, Arity: dynamic in a section

%!  program_version(+Module:atom, -Version) is det.
%
%   Version changes whenever the program of Module may have.

program_version(Module, Generation-Edits) :-
    predicate_property(item(_, _, _), last_modified_generation(Generation)),
    (   edits(Module, Count)
    ->  Edits = Count
    ;   Edits = 0
    ).

% A file that is being reloaded changes what its own directives see, though not the generation.
:- dynamic edits/2.

note_edit(Module) :-
    flag(mapita_edits, Count, Count+1),
    retractall(edits(Module, _)),
    asserta(edits(Module, Count)).

%!  expect_bare_program(+Stream:stream, :Goal) is det.
%
%   While Goal runs, loading from Stream reads all of it as an LPAD section.

expect_bare_program(Stream, Goal) :-
    setup_call_cleanup(asserta(bare_program(Stream), Reference), Goal, erase(Reference)).

%!  dialect_term(+Term0, -Term) is semidet.
%
%   A hook for the command, which also reads ProbLog.

:- multifile dialect_term/2.

expand(begin_of_file, Module, Expanded) :-
    !,
    prolog_load_context(source, File),
    forget_settings_of(File),
    retractall(announced(File)),
    retractall(section(_, _, File)),
    retractall(encoding_checked(_)),
    prolog_load_context(stream, Stream),
    bare_program(Stream),
    assertz(announced(File)),
    begin_section(Module, Expanded).
expand(end_of_file, _, _) :-
    !,
    prolog_load_context(source, File),
    prolog_load_context(file, File),
    retractall(announced(File)),
    forall(section(Module, _, File), end_section(Module)),
    fail.
expand((:- Directive), Module, Expanded) :-
    atom(Directive),
    marker(Directive, Role),
    !,
    uses_mapita(Module),
    expand_marker(Role, Module, Expanded).
expand(Term0, Module, Expanded) :-
    section(Module, Stream, _),
    is_stream(Stream),
    !,
    (   dialect_term(Term0, Term)
    ->  true
    ;   Term = Term0
    ),
    expand_in_section(Term, Module, Expanded).
expand(Term, Module, _) :-
    looks_uncertain(Term),
    uses_mapita(Module),
    claims_file,
    fault(outside_section).

marker(pita, announce).
marker(begin_lpad, begin).
marker(begin_plp, begin).
marker(end_lpad, end).
marker(end_plp, end).

expand_marker(announce, _, []) :-
    prolog_load_context(source, File),
    assertz(announced(File)),
    check_new_file.
expand_marker(begin, Module, Expanded) :-
    claims_file,
    prolog_load_context(source, File),
    (   ( announced(File) ; item(Module, section, _) )
    ->  true
    ;   print_message(warning, mapita(missing_pita))
    ),
    begin_section(Module, Expanded).
expand_marker(end, Module, []) :-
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
    prolog_load_context(source, File),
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

begin_section(Module, [Fact]) :-
    prolog_load_context(source, File),
    prolog_load_context(stream, Stream),
    retractall(section(Module, _, _)),
    asserta(section(Module, Stream, File)),
    note_edit(Module),
    check_new_file,
    Fact = mapita_source:item(Module, section, File:1).

end_section(Module) :-
    retractall(section(Module, _, _)),
    retractall(ordinary(Module, _, _)),
    note_edit(Module),
    (   item(Module, constraint(_), _)
    ->  check_constraints(Module)
    ;   true
    ).

% Each file, included or not, is looked at when its first term gets here.
check_new_file :-
    source_location(File, _),
    (   encoding_checked(File)
    ->  true
    ;   retractall(encoding_checked(_)),
        assertz(encoding_checked(File)),
        prolog_load_context(stream, Stream),
        (   stream_property(Stream, file_no(_))
        ->  detect_encoding(Stream, File)
        ;   true
        )
    ).

%!  detect_encoding(+Stream:stream, +File:atom) is det.
%
%   Reads UTF-8 as UTF-8 whatever the locale, and warns of what cannot be told.

detect_encoding(Stream, File) :-
    native_encoding(File, Encoding),
    apply_encoding(Encoding, Stream, File).

apply_encoding(plain, _, _) :- !.
apply_encoding(unknown(Line), Stream, File) :-
    !,
    (   warned_of(Stream)
    ->  true
    ;   retractall(warned_of(_)),
        assertz(warned_of(Stream)),
        set_stream(Stream, encoding(iso_latin_1)),
        print_message(warning, mapita(unknown_encoding(File:Line)))
    ).
apply_encoding(Encoding, Stream, _) :-
    set_stream(Stream, encoding(Encoding)).

expand_in_section((?- _), _, _) :-
    !,
    fail.
expand_in_section((:- Directive), Module, Expanded) :-
    !,
    note_edit(Module),
    directive_items(Directive, Module, Items, Remaining),
    forall(member(rule(Head, db(Head)), Items),
           ( functor(Head, Name, Arity),
             assertz(ordinary(Module, Name, Arity))
           )),
    Items \== [],
    maplist(stored(Module), Items, Facts),
    append(Facts, Remaining, Expanded).
expand_in_section(Term, Module, Expanded) :-
    check_new_file,
    catch(clause_item(Term, Module, Item), error(mapita_error(Cause), _), true),
    (   nonvar(Cause)
    ->  print_message(error, error(mapita_error(Cause), _)),
        findall(broken(Head, Cause), head_atom(Term, Head), Items),
        maplist(stored(Module), Items, Expanded)
    ;   Item = rule(Head, Body),
        Body == true,
        functor(Head, Name, Arity),
        ordinary(Module, Name, Arity)
    ->  Expanded = Head
    ;   stored(Module, Item, Expanded)
    ).

stored(Module, Item, mapita_source:item(Module, Item, File:Line)) :-
    source_location(File, Line).

:- multifile user:term_expansion/2.
:- dynamic user:term_expansion/2.

user:term_expansion(Term, Expanded) :-
    nonvar(Term),
    source_location(_, _),
    \+ current_prolog_flag(xref, true),
    prolog_load_context(module, Module),
    expand(Term, Module, Expanded).
