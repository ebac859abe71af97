:- module(mapita_coexist,
          [ provider/2,                 % +Library, -File
            opt_in/1                    % +Libraries
          ]).
:- set_module(base(system)).
% Loading these now would keep the precompiled library from being used. No query comes here.
:- autoload('base/errors', [fault/1]).
:- autoload(library(lists), [member/2]).

/** <module> Living beside cplint

cplint and mapita both answer to library(pita) and library(bddem), and Prolog
takes whichever directory comes first. So our two files only pass the request
on: to the other pack if there is one, else to our own module in as_pita/ or
as_bddem/. Opting in puts those directories ahead of all packs.
*/

%!  provider(+Library:oneof([pita,bddem]), -File:atom) is det.

provider(Library, File) :-
    (   absolute_file_name(library(Library), Other,
                           [file_type(prolog), access(read), solutions(all), file_errors(fail)]),
        \+ only_passes_on(Other)
    ->  File = Other
    ;   mapita_file(Library, _, File)
    ).

only_passes_on(File) :-
    file_directory_name(File, Directory),
    atom_concat(Directory, '/mapita/coexist.pl', Marker),
    exists_file(Marker).

mapita_file(Library, Directory, File) :-
    module_property(mapita_coexist, file(Here)),
    file_directory_name(Here, Sources),
    atomic_list_concat([Sources, '/as_', Library], Directory),
    atomic_list_concat([Directory, /, Library, '.pl'], File).

%!  opt_in(+Libraries:list(atom)) is det.
%
%   From now on Libraries are ours, whatever else is installed.

opt_in(Libraries) :-
    forall(member(Library, Libraries), check_in_time(Library)),
    forall(( member(Library, Libraries),
             mapita_file(Library, Directory, _)
           ),
           ( ignore(retract(user:file_search_path(library, Directory))),
             asserta(user:file_search_path(library, Directory))
           )).

check_in_time(Library) :-
    mapita_file(Library, _, Ours),
    (   module_property(Library, file(Loaded)),
        \+ same_file(Loaded, Ours)
    ->  fault(too_late(Library, Loaded))
    ;   true
    ).
