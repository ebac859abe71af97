:- module(mapita_saving,
          [ model_files/3,              % +Module, +Given, -Files
            check_target/3,             % +Module, +Files, +Target
            save_model/3,               % +Files, +Model, +Target
            file_contents/4             % +Model, +Extension, +File, -Text
          ]).
:- set_module(base(system)).
:- use_module(rewriting, [learnable_clauses/2, rewritten_text/5]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/gate', [permit_file/1]).
:- use_module('../base/items', [item/3]).
:- use_module('../base/native', [native_encoding/3, native_network_text/4, native_read/3]).
:- use_module('../reading/networks', [module_network/2]).
:- use_module('../reading/text', [file_text/3]).
:- use_module(library(apply), [maplist/3, maplist/4]).
:- use_module(library(lists), [append/3, list_to_set/2, member/2]).

/** <module> Writing a learned model

A file of the model is network(Name, First-Count), with its nodes, or text(Name, Module, Source).
*/

%!  model_files(+Module:atom, +Given:list(pair), -Files:list) is det.
%
%   Given holds Name-Source. Files adds all others that have something to learn.

model_files(Module, Given, Files) :-
    findall(Name-Count, item(Module, network(_, Count, _), Name:_), Networks),
    learnable_clauses(Module, Clauses),
    findall(Name, ( member(Name-_, Given) ; member(Name-_, Networks) ; member(clause(_, _, _, _, Name:_), Clauses) ), Repeated),
    list_to_set(Repeated, Names),
    maplist(model_file(Module, Given, Networks), Names, Files).

model_file(Module, Given, Networks, Name, File) :-
    (   network_nodes(Networks, Name, 0, Nodes)
    ->  File = network(Name, Nodes)
    ;   ( memberchk(Name-Source, Given) -> true ; Source = Name ),
        File = text(Name, Module, Source)
    ).

network_nodes([Own-Count|Networks], Name, First, Nodes) :-
    ( Own == Name -> Nodes = First-Count ; Next is First + Count, network_nodes(Networks, Name, Next, Nodes) ).

%!  check_target(+Module:atom, +Files:list, +Target:text) is det.
%
%   Raises now whatever save_model/3 can be known to raise.

check_target(Module, Files, Target) :-
    permit_file(Target),
    paths(Files, Target, Paths),
    (   ( is_folder(Files, Target), \+ exists_directory(Target) -> Checked = [Target] ; Checked = Paths ),
        member(Path, Checked),
        ( exists_directory(Path) ; \+ access_file(Path, write) ; is_folder(Files, Target), exists_file(Target) )
    ->  fault(unwritable(Path, 'its folder is missing or protected, or its name is taken'))
    ;   append(_, [Path|Later], Paths),
        memberchk(Path, Later)
    ->  fault(unwritable(Path, 'two files of the model have this name'))
    ;   file_name_extension(_, gz, Target)
    ->  fault(unwritable(Target, 'models are not written packed'))
    ;   module_network(Module, Network)
    ->  maplist(may_spell(Network), Files, Paths)
    ;   true
    ).

may_spell(Network, File, Path) :-
    ( File = network(_, _) -> path_contents(model([], Network, []), File, Path, _) ; true ).

is_folder(Files, Target) :-
    ( Files \= [_] ; exists_directory(Target) ; sub_atom(Target, _, 1, 0, /) ),
    !.

paths(Files, Target, Paths) :-
    ( is_folder(Files, Target) -> maplist(path_in(Target), Files, Paths) ; Paths = [Target] ).

path_in(Folder, File, Path) :-
    arg(1, File, Name),
    file_base_name(Name, Base),
    (   Base == '<stdin>'
    ->  ( File = network(_, _) -> Own = 'model.bif' ; Own = 'model.pl' )
    ;   file_name_extension(Own, gz, Base)
    ->  true
    ;   Own = Base
    ),
    atomic_list_concat([Folder, /, Own], Path).

%!  file_contents(+Model:compound, +Extension:atom, +File:compound, -Text:string) is det.

file_contents(model(_, Network, _), Extension, network(Name, Nodes), Text) :-
    ( native_network_text(Network, Nodes, Extension, Text) -> true ; fault(unspellable(Name)) ).
file_contents(model(Clauses, _, _), _, text(Name, Module, Source), Text) :-
    ( file_name_extension(_, gz, Name) -> native_read(Source, pl, read(Old, _, _)) ; file_text(Source, Name, Old) ),
    findall(Own, ( member(Own, Clauses), Own = learned(clause(_, _, _, _, Name:_), _, _) ), Learned),
    rewritten_text(Module, Name, Old, Learned, New),
    (   native_encoding(Source, _, true)
    ->  atomic_list_concat(Lines, '\n', New),
        atomic_list_concat(Lines, '\r\n', Text)
    ;   Text = New
    ).

path_contents(Model, File, Path, Text) :-
    file_name_extension(_, Given, Path),
    downcase_atom(Given, Extension),
    file_contents(Model, Extension, File, Text).

%!  save_model(+Files:list, +Model:compound, +Target:text) is det.
%
%   All is written beside its place first, so a failure harms no old file.

save_model(Files, Model, Target) :-
    paths(Files, Target, Paths),
    maplist(path_contents(Model), Files, Paths, Texts),
    forall(( is_folder(Files, Target), \+ exists_directory(Target) ), make_directory(Target)),
    maplist(draft, Paths, Moves),
    call_cleanup(( maplist(write_draft, Moves, Texts),
                   sig_atomic(forall(( member(Draft-Path, Moves), Draft \== Path ), rename_file(Draft, Path)))
                 ),
                 forall(( member(Draft-Path, Moves), Draft \== Path, exists_file(Draft) ), delete_file(Draft))).

% A device or a pipe is written to, and a link is followed.
draft(Given, Draft-Path) :-
    (   access_file(Given, exist),
        \+ exists_file(Given)
    ->  Draft-Path = Given-Given
    ;   ( read_link(Given, _, Path) -> true ; Path = Given ),
        current_prolog_flag(pid, Process),
        thread_self(Thread),
        thread_property(Thread, id(Number)),
        format(atom(Draft), '~w.~w-~w.part', [Path, Process, Number])
    ).

write_draft(Draft-_, Text) :-
    setup_call_catcher_cleanup(open(Draft, write, Out, [encoding(utf8), newline(posix)]),
                               ( write(Out, Text), close(Out) ),
                               exception(_),
                               close(Out, [force(true)])).
