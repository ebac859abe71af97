:- module(mapita_problog,
          [ problog_directive/3,        % +Directive, -Items, -Remaining
            dialect_items/3,            % +Dialect, +File, -Items
            reader_of/3                 % +Module, +File, -Where
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/guard', [permit_file/1]).
:- use_module('../base/items', [item/3]).
:- use_module('../base/loading', [loading_source/1]).
:- use_module('../base/native', [native_dialect/2]).
:- use_module(csv, [csv_facts/3]).
:- use_module(text, [file_text/3]).
:- use_module(library(error), [must_be/2]).
:- use_module(library(lists), [member/2]).

/** <module> ProbLog's directives

They give facts and the items unknown(Action), read(File) for a file that has become part
of the program, and problog(File) for one whose questions mean what ProbLog takes them for.
*/

%!  problog_directive(+Directive:callable, -Items:list, -Remaining:list) is semidet.
%
%   Fails if Directive is Prolog's to run.

problog_directive(unknown(Action), [unknown(Action)], []) :-
    must_be(oneof([fail, error]), Action).
problog_directive(sqlite_load(_), _, _) :-
    fault(problog(sqlite)).
problog_directive(load_external(_), _, _) :-
    fault(problog(python)).
problog_directive(csv_load(Spec, Name), Items, [(:- true)]) :-
    nearby(Spec, [''], File),
    csv_facts(File, Name, Rows),
    findall(Item, ( Item = read(File) ; member(Row, Rows), Item = rule(Row, true) ), Items).
problog_directive(use_module(Spec), Items, [Directive]) :-
    (   subsumes_term(library(_), Spec)
    ->  \+ exists_source(Spec),
        arg(1, Spec, Name),
        library_directive(Name, Directive),
        Items = []
    ;   included(Spec, Items, Directive)
    ).
problog_directive(consult(Spec), Items, Directives) :-
    (   is_list(Spec)
    ->  Items = [],
        Directives = [(:- include(stream(File, Stream, [close(true)])))],
        permit_file(Spec),
        % Each file must have been read before the next is looked at.
        with_output_to(string(Text), forall(member(Other, Spec), format(':- consult(~q). ', [Other]))),
        open_string(Text, Stream),
        source_location(Here, _),
        atom_concat(Here, ', consulting', File),
        set_stream(Stream, file_name(File))
    ;   included(Spec, Items, Directive),
        Directives = [Directive]
    ).
problog_directive([Spec|Specs], Items, Directives) :-
    problog_directive(consult([Spec|Specs]), Items, Directives).
problog_directive(ensure_loaded(Spec), Items, Directives) :-
    problog_directive(consult(Spec), Items, Directives).

library_directive(Name, (:- true)) :-
    memberchk(Name, [cut, db]),
    !.
library_directive(Name, _) :-
    memberchk(Name, [assert, string, collect, scope, nlp4plp]),
    fault(problog(library(Name))).

nearby(Spec, Extensions, File) :-
    permit_file(Spec),
    prolog_load_context(directory, Directory),
    absolute_file_name(Spec, File, [relative_to(Directory), extensions(Extensions), access(read)]).

% In ProbLog another file is more of the same program, once.
included(Spec, Items, Directive) :-
    atomic(Spec),
    (   file_name_extension(_, py, Spec)
    ->  fault(problog(python))
    ;   catch(nearby(Spec, ['', pl], File), error(existence_error(_, _), _), fail)
    ),
    prolog_load_context(module, Module),
    (   (   loading_source(Loading),
            same_file(Loading, File)
        ;   reader_of(Module, File, _)
        )
    ->  Items-Directive = []-(:- true)
    ;   file_text(File, File, Text),
        native_dialect(Text, Dialect),
        Dialect = dialect(Respelled, false, _, _, _),
        \+ is_module(Text),
        dialect_items(Dialect, File, Items),
        open_string(Respelled, Stream),
        set_stream(Stream, file_name(File)),
        Directive = (:- include(stream(File, Stream, [close(true)])))
    ).

%!  reader_of(+Module:atom, +File:atom, -Where:compound) is semidet.
%
%   File is part of the program of Module, having been read at Where.

reader_of(Module, File, Where) :-
    item(Module, read(Known), Where),
    same_file(Known, File),
    !.

%!  dialect_items(+Dialect:compound, +File:atom, -Items:list) is det.

dialect_items(dialect(_, _, HasQuestions, HasColon, _), File, [read(File)|Items]) :-
    (   HasQuestions-HasColon == true-false
    ->  Items = [problog(File)]
    ;   Items = []
    ).

is_module(Text) :-
    catch(term_string(First, Text), error(_, _), fail),
    ( subsumes_term((:- module(_, _)), First) ; subsumes_term((:- encoding(_)), First) ),
    !.
