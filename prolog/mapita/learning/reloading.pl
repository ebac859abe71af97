:- module(mapita_reloading,
          [ check_new_module/2,         % +Module, +New
            load_learned/3              % +Module, +Texts, +New
          ]).
:- set_module(base(system)).
:- use_module(rewriting, [learnable_clauses/2]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/guard', [permit_change/1]).
:- use_module('../base/items', [item/3]).
:- use_module('../reading/files', [consulted_by/3, load_source/4]).
:- use_module('../reading/text', [temporary_file/3]).
:- use_module(library(lists), [list_to_set/2, member/2]).

/** <module> A learned model as the program of another module
*/

%!  check_new_module(+Module:atom, +New:atom) is det.
%
%   Raises now if load_learned/3 could not give New the learned program of Module.

check_new_module(Module, New) :-
    permit_change(New),
    forall(Module == New, fault(same_module(New))),
    learnable_clauses(Module, Clauses),
    forall(( member(clause(_, _, _, _, File:_), Clauses), is_part_of_another(Module, File) ), fault(learned_in_part(File))).

is_part_of_another(Module, File) :-
    ( consulted_by(Module, File, _) ; source_file_property(File, included_in(_, _)) ),
    !.

%!  load_learned(+Module:atom, +Texts:list(pair), +New:atom) is det.
%
%   Loads the files of Module into New. Texts holds File-Text for those that learning has changed.

load_learned(Module, Texts, New) :-
    findall(File, item(Module, _, File:_), Repeated),
    list_to_set(Repeated, Files),
    forall(member(File, Files),
           (   memberchk(File-Text, Texts)
           ->  findall(steps(Steps), item(Module, steps(Steps), File:_), Options),
               load_changed(New, File, Text, Options)
           ;   exists_file(File),
               \+ is_part_of_another(Module, File)
           ->  load_source(New, File, File, [])
           ;   true
           )).

% The readers take bytes, and Prolog 9.0 will not read a string as bytes.
load_changed(Module, File, Text, Options) :-
    setup_call_cleanup(temporary_file(utf8, Copy, Out),
                       ( write(Out, Text), flush_output(Out), load_copy(Module, File, Copy, Options) ),
                       ( close(Out, [force(true)]), delete_file(Copy) )).

load_copy(Module, File, Copy, Options) :-
    setup_call_cleanup(open(Copy, read, In, [type(binary)]), load_source(Module, File, stream(In), Options), close(In)).
