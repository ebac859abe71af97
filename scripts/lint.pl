:- module(lint, [lint/0]).
:- use_module(library(check)).

/** <module> Loads all Prolog, tests too, and runs check/0. make turns any warning into failure.
*/

%!  lint is det.

lint :-
    forall(( member(Pattern, ['prolog/*.pl', 'prolog/mapita/*.pl', 'prolog/mapita/*/*.pl',
                              'scripts/precompile.pl', 'tests/prolog/*.pl']),
             expand_file_name(Pattern, Files),
             member(File, Files)
           ),
           use_module(File, [])),
    % Each example is a program of its own.
    expand_file_name('examples/*.pl', Examples),
    forall(member(Example, Examples), load_files(Example:Example, [])),
    check.
