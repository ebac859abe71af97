:- module(mapita_saving,
          [ model_files/3,              % +Module, +Given, -Files
            check_target/3,             % +Module, +Files, +Target
            model_paths/3,              % +Files, +Target, -Paths
            save_model/3,               % +Files, +Model, +Target
            file_contents/4,            % +Model, +Extension, +File, -Text
            learned_texts/3,            % +Files, +Model, -Texts
            converted_text/4            % +Module, +File, +Path, -Text
          ]).
:- set_module(base(system)).
:- use_module(rewriting, [learnable_clauses/2, rewritten_text/5]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/guard', [permit_file/1]).
:- use_module('../base/items', [item/3]).
:- use_module('../base/native',
              [ native_encoding/3, native_has_steps/1, native_is_influence_diagram/2, native_network_text/4, native_read/4,
                native_rejected_names/5
              ]).
:- use_module('../base/output', [check_writable/1, replace_files/1]).
:- use_module('../reading/networks', [module_network/2, module_is_markov/1]).
:- use_module('../reading/text', [file_text/3]).
:- use_module(library(apply), [maplist/2, maplist/3, maplist/4]).
:- use_module(library(lists), [append/3, list_to_set/2, member/2]).

/** <module> Writing a learned model

A file of the model is network(Name, part(First-Count, Text)), with its nodes and the text that they were read
from, or text(Name, Module, Source).
*/

%!  model_files(+Module:atom, +Given:list(pair), -Files:list) is det.
%
%   Given holds Name-Source. Files has those, and every other file with parameters to learn.

model_files(Module, Given, Files) :-
    findall(Name-(Count-Text), item(Module, network(Text, Count, _), Name:_), Networks),
    learnable_clauses(Module, Clauses),
    findall(Name, ( member(Name-_, Given) ; member(Name-_, Networks) ; member(clause(_, _, _, _, Name:_), Clauses) ), Repeated),
    list_to_set(Repeated, Names),
    maplist(model_file(Module, Given, Networks), Names, Files).

model_file(Module, Given, Networks, Name, File) :-
    (   network_part(Networks, Name, 0, Part)
    ->  File = network(Name, Part)
    ;   ( memberchk(Name-Source, Given) -> true ; Source = Name ),
        File = text(Name, Module, Source)
    ).

network_part([File-(Count-Text)|Networks], Name, First, Part) :-
    ( File == Name -> Part = part(First-Count, Text) ; Next is First + Count, network_part(Networks, Name, Next, Part) ).

%!  check_target(+Module:atom, +Files:list, +Target:text) is det.
%
%   Raises now whatever save_model/3 can be known to raise.

check_target(Module, Files, Target) :-
    permit_file(Target),
    model_paths(Files, Target, Paths),
    (   \+ is_new_folder(Files, Target)
    ->  maplist(check_writable, Paths)
    ;   atomic_list_concat([Target, /], Folder),
        file_directory_name(Folder, Parent),
        file_base_name(Folder, Base),
        atomic_list_concat([Parent, /, Base], Entry),
        ( access_file(Entry, exist) -> fault(unwritable(Target, 'a file has the name of this folder')) ; check_writable(Entry) )
    ),
    forall(( append(_, [Path|Later], Paths), memberchk(Path, Later) ),
           fault(unwritable(Path, 'two files of the model have this name'))),
    maplist(check_extension, Files, Paths),
    (   module_network(Module, Network)
    ->  maplist(check_spelling(Network), Files, Paths)
    ;   true
    ).

% The reader goes by a file's content, except for these extensions.
check_extension(File, Path) :-
    path_extension(Path, Extension),
    (   File = network(_, _),
        memberchk(Extension, [pl, lpad, cpl, evid, query, neta, hkb])
    ->  fault(unloadable_extension(Path, network))
    ;   File = text(Name, _, _),
        memberchk(Extension, [bif, uai, evid, query, neta, hkb]),
        \+ path_extension(Name, Extension)
    ->  fault(unloadable_extension(Path, program))
    ;   true
    ).

check_spelling(Network, File, Path) :-
    (   File = network(_, _)
    ->  path_extension(Path, Extension),
        spelled_network(Network, File, Extension, _)
    ;   true
    ).

% Extension is in lower case, and a final .gz is passed over.
path_extension(Path, Extension) :-
    downcase_atom(Path, Lower),
    ( file_name_extension(Unpacked, gz, Lower) -> true ; Unpacked = Lower ),
    file_name_extension(_, Extension, Unpacked).

is_new_folder(Files, Target) :-
    is_folder(Files, Target),
    \+ exists_directory(Target).

is_folder(Files, Target) :-
    ( Files \= [_] ; exists_directory(Target) ; sub_atom(Target, _, 1, 0, /) ),
    !.

%!  model_paths(+Files:list, +Target:text, -Paths:list) is det.
%
%   Paths are the files that save_model/3 writes.

model_paths(Files, Target, Paths) :-
    ( is_folder(Files, Target) -> maplist(path_in(Target), Files, Paths) ; Paths = [Target] ).

path_in(Folder, File, Path) :-
    arg(1, File, Name),
    file_base_name(Name, Base),
    (   Base == '<stdin>'
    ->  ( File = network(_, _) -> Saved = 'model.bif' ; Saved = 'model.pl' )
    ;   file_name_extension(Saved, gz, Base)
    ->  true
    ;   Saved = Base
    ),
    atomic_list_concat([Folder, /, Saved], Path).

%!  file_contents(+Model:compound, +Extension:atom, +File:compound, -Text:string) is det.
%
%   Text is File for the standard output. An influence diagram keeps its format, whatever Extension is.

file_contents(Model, Extension, File, Text) :-
    (   File = network(_, part(Nodes, _)),
        arg(2, Model, Network),
        native_is_influence_diagram(Network, Nodes)
    ->  learned_text(Model, File, _-Text)
    ;   saved_text(Model, Extension, File, Text)
    ).

saved_text(model(_, Network, _), Extension, network(Name, Part), Text) :-
    network_text(Network, network(Name, Part), Extension, Text).
saved_text(model(Clauses, _, _), _, text(Name, Module, Source), Text) :-
    ( file_name_extension(_, gz, Name) -> native_read(Source, pl, none, read(Old, _, _)) ; file_text(Source, Name, Old) ),
    findall(Clause, ( member(Clause, Clauses), Clause = learned(clause(_, _, _, _, Name:_), _, _) ), Learned),
    rewritten_text(Module, Name, Old, Learned, New),
    (   native_encoding(Source, _, true)
    ->  atomic_list_concat(Lines, '\n', New),
        atomic_list_concat(Lines, '\r\n', Text)
    ;   Text = New
    ).

%!  learned_texts(+Files:list, +Model:compound, -Texts:list(pair)) is det.
%
%   Name-Text for each of Files, in its present format. They are only for us to read again.

learned_texts(Files, Model, Texts) :-
    maplist(learned_text(Model), Files, Texts).

learned_text(Model, File, Name-Text) :-
    arg(1, File, Name),
    path_extension(Name, Extension),
    (   File = network(_, part(Nodes, Original))
    ->  arg(2, Model, Network),
        once(( member(Format, [like(Original), Extension, xmlbif]), native_network_text(Network, Nodes, Format, Text) ))
    ;   saved_text(Model, Extension, File, Text)
    ).

%!  converted_text(+Module:atom, +File:compound, +Path:text, -Text:string) is semidet.
%
%   Text is File in the format of Path. Fails if File can be copied there as it is.

converted_text(Module, File, Path, Text) :-
    check_extension(File, Path),
    arg(1, File, Name),
    path_extension(Path, Extension),
    \+ path_extension(Name, Extension),
    memberchk(Extension, [bif, net, dne, dnet, dsc, xdsl, xml, xmlbif, bifxml, uai]),
    (   File = text(_, _, _)
    ->  fault(program_as_network(Path))
    ;   module_is_markov(Module)
    ->  Extension \== uai,
        fault(markov('be saved in any format but UAI'))
    ;   module_network(Module, Network),
        network_text(Network, File, Extension, Text)
    ).

% The format is BIF unless Extension names another. Other tools may reject some names in it,
% but a file with time steps keeps the names that it came with.
network_text(Network, File, Extension, Text) :-
    spelled_network(Network, File, Extension, Text),
    File = network(_, part(Nodes, _)),
    native_rejected_names(Network, Nodes, Extension, Variables, States),
    (   ( Variables-States == []-[] ; native_has_steps(Text) )
    ->  true
    ;   atom_string(Format, Extension),
        print_message(warning, mapita(rejected_names(Format, Variables, States)))
    ).

spelled_network(Network, network(Name, part(Nodes, Original)), Extension, Text) :-
    (   native_network_text(Network, Nodes, like(Original, Extension), Text)
    ->  true
    ;   \+ native_is_influence_diagram(Network, Nodes)
    ->  fault(unspellable(Name))
    ;   \+ native_network_text(Network, Nodes, xmlbif, _)
    ->  fault(unread_utility_lost(Name))
    ;   memberchk(Extension, [net, dne, dnet, xdsl])
    ->  fault(unspellable(Name))
    ;   fault(decisions_lost(Name))
    ).

%!  save_model(+Files:list, +Model:compound, +Target:text) is det.

save_model(Files, Model, Target) :-
    model_paths(Files, Target, Paths),
    maplist(model_output(Model), Files, Paths, Outputs),
    (   is_new_folder(Files, Target)
    ->  setup_call_catcher_cleanup(make_directory(Target), replace_files(Outputs), exception(_), delete_directory(Target))
    ;   replace_files(Outputs)
    ).

model_output(Model, File, Path, Path-Text) :-
    path_extension(Path, Extension),
    saved_text(Model, Extension, File, Text).
