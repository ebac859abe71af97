:- module(mapita_files,
          [ load_program/4,             % +Module, +Spec, +Extensions, +Options
            consulted_by/3,             % +Module, +File, -Other
            with_problog_operators/2,   % +Module, :Goal
            load_source/4               % +Module, +Name, +Source, +Options
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1, fault/2]).
:- use_module('../base/guard', [permit_file/1]).
:- use_module('../base/items', [load_as/3]).
:- use_module('../base/native', [native_read/4, native_has_steps/1, native_dialect/2, native_network/2]).
:- use_module(section, [with_problog_sums/1]).
:- use_module(source, [expect_bare_program/3]).
:- use_module(text, [file_text/3, text_stream/2, with_regular_file/3]).
:- use_module(problog, [dialect_items/3, reader_of/3]).
:- use_module(networks, [network_items/6, entry_items/4]).
:- use_module(library(lists), [member/2]).

/** <module> The one reader of files, for load_file/1 and for the command

A file is a network by its content, unless its name says that it is a program. Otherwise it is a Prolog source if
it opens an LPAD section, and else all LPAD, in cplint's spelling or ProbLog's.
*/

:- meta_predicate with_problog_operators(+, 0).

%!  load_program(+Module:atom, +Spec, +Extensions:list(atom), +Options:list) is det.
%
%   With the option steps(N), the file must be a network with time steps.

load_program(Module, Spec, Extensions, Options) :-
    permit_file(Spec),
    (   Extensions == [''],
        atomic(Spec),
        sub_atom(Spec, 0, _, _, /),
        \+ exists_file(Spec),
        \+ exists_directory(Spec),
        access_file(Spec, read)
    ->  atom_string(File, Spec)         % A pipe
    ;   absolute_file_name(Spec, File, [extensions(Extensions), access(read)])
    ),
    (   memberchk(steps(Steps), Options)
    ->  load_source(Module, File, File, [steps(Steps), needs_steps])
    ;   consulted_by(Module, File, Other),
        exists_file(Other)
    ->  load_program(Module, Other, [''], [])
    ;   load_source(Module, File, File, [])
    ).

%!  consulted_by(+Module:atom, +File:atom, -Other:atom) is semidet.
%
%   File is in the program already, as a part of Other.

consulted_by(Module, File, Other) :-
    reader_of(Module, File, Other:_),
    \+ same_file(Other, File).

%!  load_source(+Module:atom, +Name:atom, +Source, +Options:list) is det.
%
%   Source is as for with_regular_file/3. The option steps(N) replaces the number of time steps, if it is a
%   network that has some. With `needs_steps`, any other file is refused.

load_source(Module, Name, Source, Options) :-
    file_name_extension(Base, Last, Name),
    (   downcase_atom(Last, gz)
    ->  file_name_extension(_, Given, Base)
    ;   Given = Last
    ),
    downcase_atom(Given, Extension),
    % The reader refuses far fewer steps than a machine word holds.
    ( memberchk(steps(Count), Options) -> Wanted is min(Count, 1 << 30) ; Wanted = none ),
    with_regular_file(Source, File, read_source(File, Name, Extension, Last, Wanted, Read)),
    (   Wanted \== none,
        Read = network(Text, _),
        native_has_steps(Text)
    ->  Steps = Wanted
    ;   memberchk(needs_steps, Options)
    ->  fault(no_time_steps)
    ;   Steps = none
    ),
    (   Read = network(Text, Network)
    ->  network_items(Module, Name, Text, Steps, Network, Items),
        load_stream(Module, Name, "", bare(Items)),
        free_replaced_networks
    ;   memberchk(Extension, [evid, query]),
        \+ sub_string(Read, _, _, _, "(")
    ->  entry_items(Extension, Name, Read, Items),
        load_stream(Module, Name, "", bare(Items))
    ;   load_text(Module, Name, Read)
    ).

% The text and the tables of a network are one atom each. Prolog collects atoms by their number
% and not by their size, so it would let thousands of old networks pile up. Garbage on the
% stacks and erased clauses keep an atom alive, so they go first.
free_replaced_networks :-
    flag(mapita_networks_loaded, Earlier, Earlier+1),
    (   Earlier > 0
    ->  garbage_collect,
        garbage_collect_clauses,
        garbage_collect_atoms
    ;   true
    ).

read_source(File, Name, Extension, Last, Steps, Read) :-
    (   Extension == Last,
        memberchk(Extension, [pl, lpad, cpl])
    ->  file_text(File, Name, Read)
    ;   native_read(File, Extension, Steps, Found),
        (   Found = refused(Line, Cause)
        ->  fault(bad_network(Cause), Name:Line)
        ;   Found = read(_, _, none),
            \+ downcase_atom(Last, gz)
        ->  file_text(File, Name, Read)
        ;   Found = read(Text, Doubt, Network),
            forall(integer(Doubt), print_message(warning, mapita(latin_text(Name:Doubt)))),
            (   Network == none
            ->  Read = Text
            ;   warn_of_findings(Name, Network),
                atom_string(Atom, Text),
                Read = network(Atom, Network)
            )
        )
    ).

warn_of_findings(File, Network) :-
    native_network(Network, findings(Names)),
    forall(Names \== [], print_message(warning, mapita(stored_findings(File, Names)))).

load_text(Module, File, Text) :-
    native_dialect(Text, Dialect),
    Dialect = dialect(Respelled, HasSection, HasQuestions, _, Aggregate),
    dialect_items(Dialect, File, DialectItems),
    findall(Item-(File:1), member(Item, DialectItems), Items),
    (   HasSection == true
    ->  load_stream(Module, File, Text, prolog)
    ;   Aggregate \== none
    ->  fault(problog(aggregate), File:Aggregate)
    ;   HasQuestions == true
    ->  with_problog_sums(load_clauses(Module, File, Respelled, Items))
    ;   load_clauses(Module, File, Respelled, Items)
    ).

load_clauses(Module, File, Text, Items) :-
    module_property(mapita, file(Library)),
    module_property(mapita, exported_operators(Exported)),
    use_module(Module:Library, Exported),
    with_problog_operators(Module, load_stream(Module, File, Text, bare(Items))).

%!  with_problog_operators(+Module:atom, :Goal) is semidet.
%
%   Goal reads in Module as ProbLog does.

with_problog_operators(Module, Goal) :-
    findall(op(Priority, Type, Name),
            ( problog_operator(Priority, Type, Name), \+ current_op(_, Type, Module:Name) ),
            Lacking),
    ( style_check(?(singleton)) -> Before = +singleton ; Before = -singleton ),
    setup_call_cleanup(( forall(member(op(Priority, Type, Name), Lacking), op(Priority, Type, Module:Name)),
                         style_check(-singleton)
                       ),
                       once(Goal),
                       ( forall(member(op(_, Type, Name), Lacking), op(0, Type, Module:Name)),
                         style_check(Before)
                       )).

problog_operator(1200, xfx, <-).
problog_operator(900, fy, not).
problog_operator(700, xfx, ~).

load_stream(Module, File, Text, Kind) :-
    % Prolog lets a source belong to one module only, so each module loads it under another name.
    (   Module == user
    ->  Name = File
    ;   format(atom(Name), '~w#~w', [File, Module])
    ),
    Load = load_as(File, Name, load_files(Module:Name, [stream(Stream)])),
    setup_call_cleanup(text_stream(Text, Stream),
                       (   set_stream(Stream, file_name(File)),
                           Kind = bare(Items)
                       ->  expect_bare_program(Stream, Items, Load)
                       ;   call(Load)
                       ),
                       close(Stream)).
