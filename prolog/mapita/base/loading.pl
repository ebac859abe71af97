:- module(mapita_loading,
          [ loading_source/1,           % -File
            call_library/1,             % +Module:Goal
            has_definition/2            % +Module, +Head
          ]).
:- set_module(base(system)).

/** <module> Which file owns what is being loaded, and what else has been
*/

%!  loading_source(-File:atom) is semidet.
%
%   File is being loaded, itself or through include/1. During term expansion,
%   prolog_load_context/2 gives the included file instead from version 9.2 on.

loading_source(File) :-
    prolog_load_context(file, Innermost),
    '$input_context'(Contexts),
    outermost(Contexts, Innermost, File).

outermost([input(expand_term, _, _, _)|Contexts], Inner, File) :-
    !,
    outermost(Contexts, Inner, File).
outermost([input(include, Including, _, _)|Contexts], _, File) :-
    !,
    outermost(Contexts, Including, File).
outermost(_, File0, File) :-
    File = File0.

%!  call_library(+Goal:callable) is semidet.
%
%   Calls Module:Goal if someone else has loaded Module, and otherwise fails.

call_library(Module:Goal) :-
    module_property(Module, file(_)),
    call(Module:Goal).

%!  has_definition(+Module:atom, +Head:callable) is semidet.
%
%   Module itself defines Head, and does not just inherit it.

has_definition(Module, Head) :-
    '$c_current_predicate'(_, Module:Head),
    '$get_predicate_attribute'(Module:Head, defined, 1),
    !.
