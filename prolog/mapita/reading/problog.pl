:- module(mapita_problog,
          [ problog_directive/3         % +Directive, -Items, -Remaining
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/native', [native_survey/2]).
:- use_module(text, [file_text/2]).
:- autoload(library(apply), [maplist/2, maplist/3]).
:- autoload(library(csv), [csv_read_stream/3]).
:- autoload(library(error), [must_be/2]).
:- autoload(library(lists), [append/3, member/2, nth1/3]).

/** <module> ProbLog's directives

They give the item unknown(Action), and facts.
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
    (   csv_rows(File, Name, [_Header|Rows])
    ->  findall(rule(Row, true), member(Row, Rows), Items)
    ;   fault(problog(csv(File)))
    ).
problog_directive(use_module(Spec), [], [Directive]) :-
    (   subsumes_term(library(_), Spec)
    ->  \+ exists_source(Spec),
        arg(1, Spec, Name),
        library_directive(Name, Directive)
    ;   included(Spec, Directive)
    ).
problog_directive(consult(Spec), [], [Directive]) :-
    included(Spec, Directive).

library_directive(Name, (:- true)) :-
    memberchk(Name, [cut, db]),
    !.
library_directive(Name, _) :-
    memberchk(Name, [assert, string, collect, scope, nlp4plp]),
    fault(problog(library(Name))).

nearby(Spec, Extensions, File) :-
    prolog_load_context(directory, Directory),
    absolute_file_name(Spec, File, [relative_to(Directory), extensions(Extensions), access(read)]).

% In ProbLog another file is more of the same program.
included(Spec, (:- include(stream(File, Stream, [close(true)])))) :-
    atomic(Spec),
    (   file_name_extension(_, py, Spec)
    ->  fault(problog(python))
    ;   catch(nearby(Spec, ['', pl], File), error(_, _), fail)
    ),
    file_text(File, Text),
    native_survey(Text, survey(Respelled, false, _, _)),
    \+ is_module(Text),
    open_string(Respelled, Stream),
    set_stream(Stream, file_name(File)).

is_module(Text) :-
    catch(term_string(First, Text), error(_, _), fail),
    ( subsumes_term((:- module(_, _)), First) ; subsumes_term((:- encoding(_)), First) ),
    !.

% The separator is the one that splits the header most. Excel may name it in a line of its own.
csv_rows(File, Name, Rows) :-
    file_text(File, Whole),
    (   sub_string(Whole, 0, 4, _, "sep=")
    ->  sub_string(Whole, 5, _, 0, Text)
    ;   Text = Whole
    ),
    findall(Arity-(Separator-Filled),
            ( member(Separator, `,;\t`),
              setup_call_cleanup(open_string(Text, In),
                                 csv_read_stream(In, All, [separator(Separator), convert(false), match_arity(false)]),
                                 close(In)),
              findall(Fields, ( member(Row, All), Row =.. [_|Fields], \+ maplist(is_blank, Fields) ), Filled),
              Filled = [Header|_],
              length(Header, Arity)
            ),
            Readings),
    sort(1, @>=, Readings, [Arity-(Separator-Lists)|_]),
    without_empty_columns(Lists, Arity, Width),
    atom_string(Functor, Name),
    maplist(csv_fact(Functor, Width, Separator), Lists, Rows).

is_blank(Field) :-
    split_string(Field, "", " \t", [""]).

without_empty_columns(Lists, Arity, Width) :-
    (   Arity > 1,
        forall(( member(Fields, Lists), nth1(Arity, Fields, Field) ), is_blank(Field))
    ->  Fewer is Arity - 1,
        without_empty_columns(Lists, Fewer, Width)
    ;   Width = Arity
    ).

csv_fact(Name, Width, Separator, All, Fact) :-
    length(Fields, Width),
    append(Fields, Rest, All),
    maplist(is_blank, Rest),
    maplist(field_value(Separator), Fields, Values),
    Fact =.. [Name|Values].

% Spreadsheets use semicolons where the comma is the decimal mark.
field_value(0';, Field, Number) :-
    atomic_list_concat([Whole, Fraction], ',', Field),
    atomic_list_concat([Whole, Fraction], '.', Pointed),
    field_value(0',, Pointed, Number),
    number(Number),
    !.
% Prolog would also take 0x1A and 0'a for numbers.
field_value(_, Field, Value) :-
    split_string(Field, "", " \t", [Text]),
    (   split_string(Text, "", "0123456789+-.eE", [""]),
        ( sub_string(Text, 0, 1, _, ".") -> string_concat("0", Text, Whole) ; Whole = Text ),
        catch(number_string(Number, Whole), error(_, _), fail),
        \+ sub_string(Text, _, 1, 0, ".")
    ->  Value = Number
    ;   atom_string(Value, Text)
    ).
