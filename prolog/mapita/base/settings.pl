:- module(mapita_settings,
          [ set_setting/3,              % +Module, +Setting, +Value
            setting/3,                  % +Module, ?Setting, ?Value
            forget_settings_of/1        % +File
          ]).
:- set_module(base(system)).
:- autoload(library(error), [must_be/2, domain_error/2]).

/** <module> The settings of a module's program
*/

%!  declared(?Setting:atom, ?Type, ?Default:atomic) is nondet.

declared(epsilon_parsing,   between(0.0, 1.0), 1.0e-5).
declared(single_var,        boolean,           false).
declared(depth_bound,       boolean,           false).
declared(depth,             nonneg,            5).
declared(prism_memoization, boolean,           false).
% cplint's programs may set these two. They change nothing here.
declared(tabling,           atom,              auto).
declared(bagof,             atom,              false).

%!  changed(?Module:atom, ?Setting:atom, ?Value:atomic, ?File:atom) is nondet.
%
%   Newest first. File is the source that made the change, or `[]`.

:- dynamic changed/4.

%!  set_setting(+Module:atom, +Setting:atom, +Value:atomic) is det.

set_setting(Module, Setting, Value) :-
    must_be(atom, Setting),
    (   declared(Setting, Type, _)
    ->  must_be(Type, Value)
    ;   findall(Known, declared(Known, _, _), Settings),
        domain_error(oneof(Settings), Setting)
    ),
    (   prolog_load_context(source, File)
    ->  true
    ;   File = []
    ),
    transaction(( retractall(changed(Module, Setting, _, File)),
                  asserta(changed(Module, Setting, Value, File))
                )).

%!  setting(+Module:atom, ?Setting:atom, ?Value:atomic) is nondet.

setting(Module, Setting, Value) :-
    declared(Setting, _, Default),
    (   changed(Module, Setting, Changed, _)
    ->  Value = Changed
    ;   Value = Default
    ).

%!  forget_settings_of(+File:atom) is det.
%
%   Undoes what File set, as it is about to be loaded again.

forget_settings_of(File) :-
    retractall(changed(_, _, _, File)).
