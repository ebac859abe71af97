:- module(lint, [lint/0, lint_imports/0]).
:- use_module(library(check)).
:- use_module(library(lists), [member/2]).
:- use_module(library(readutil), [read_file_to_string/3]).

/** <module> Checks on the Prolog. make turns any warning into failure.
*/

%!  lint is det.
%
%   Loads all Prolog, tests too, and runs check/0.

lint :-
    forall(source(['scripts/precompile.pl', 'tests/prolog/*.pl'], File), use_module(File, [])),
    % Each example is a program of its own.
    expand_file_name('examples/*.pl', Examples),
    forall(member(Example, Examples), load_files(Example:Example, [])),
    check.

%!  lint_imports is det.
%
%   The pack imports all that it calls. A time limit that fired during autoloading
%   would leave half a library behind.

lint_imports :-
    set_prolog_flag(verbose, silent),
    set_prolog_flag(autoload, false),
    forall(source([], File),
           ( use_module(File, []),
             read_file_to_string(File, Text, []),
             (   sub_string(Text, _, _, _, "\n:- autoload("),
                 \+ file_base_name(File, 'coexist.pl')
             ->  print_message(warning, format('~w autoloads: use use_module/2', [File]))
             ;   true
             )
           )),
    list_undefined([module_class([user])]),
    lint_layers.

% The command only parses and renders. All else is in the library, where Prolog callers have it too.
lint_layers :-
    forall(( source_file_property(Imported, load_context(_, Importer:_, _)),
             sub_atom(Importer, _, _, _, '/prolog/mapita/command/'),
             member(Layer, ['/prolog/mapita/deriving/', '/prolog/mapita/base/native.pl']),
             sub_atom(Imported, _, _, _, Layer)
           ),
           print_message(warning, format('~w may not import ~w', [Importer, Imported]))).

source(More, File) :-
    member(Pattern, ['prolog/*.pl', 'prolog/mapita/*.pl', 'prolog/mapita/*/*.pl'|More]),
    expand_file_name(Pattern, Files),
    member(File, Files).
