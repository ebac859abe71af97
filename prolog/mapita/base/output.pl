:- module(mapita_output,
          [ replace_files/1,            % +Pairs
            check_writable/1,           % +Path
            check_not_input/2           % +Target, +Inputs
          ]).
:- set_module(base(system)).
:- use_module(errors, [fault/1]).
:- use_module(guard, [permit_file/1]).
:- use_module(native, [native_replace_files/1]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [member/2]).

/** <module> The one writer of files

A file that cannot be written raises mapita_error(unwritable(Path, Why)).
*/

%!  replace_files(+Pairs:list(pair)) is det.
%
%   Writes each Path-Text as UTF-8, gzipped if Path ends in .gz. No file is touched unless all could be
%   written. A file keeps its mode, and a symbolic link is followed. A device or a pipe is written to.

replace_files(Pairs) :-
    maplist(permitted_output, Pairs, Outputs),
    native_replace_files(Outputs).

permitted_output(Path-Text, Name-String) :-
    permit_file(Path),
    text_to_string(Path, Name),
    text_to_string(Text, String).

%!  check_writable(+Path:text) is det.
%
%   Raises before a long job what replace_files/1 can be known to raise after it.

check_writable(Path) :-
    permit_file(Path),
    (   write_obstacle(Path, Why)
    ->  fault(unwritable(Path, Why))
    ;   true
    ).

write_obstacle(Path, 'it is a folder') :-
    exists_directory(Path).
write_obstacle(Path, 'its folder is missing') :-
    file_directory_name(Path, Folder),
    \+ exists_directory(Folder).
write_obstacle(Path, 'it or its folder is protected') :-
    \+ access_file(Path, write).

%!  check_not_input(+Target:text, +Inputs:list) is det.
%
%   Raises if Target is one of the regular files Inputs, under any name. Inputs that name no such file are ignored.

check_not_input(Target, Inputs) :-
    permit_file(Target),
    (   exists_file(Target),
        member(Input, Inputs),
        ( atom(Input) ; string(Input) ),
        same_file(Target, Input)
    ->  fault(output_is_input(Target, Input))
    ;   true
    ).
