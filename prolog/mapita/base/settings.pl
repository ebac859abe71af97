:- module(mapita_settings,
          [ set_setting/3,              % +Module, +Setting, +Value
            setting/3,                  % +Module, ?Setting, ?Value
            forget_settings_of/1,       % +File
            has_own/2                   % +Module, +Head
          ]).
:- set_module(base(system)).
:- use_module(gate, [permit_change/1]).
:- use_module(loading, [loading_source/1]).
:- use_module(library(error), [must_be/2, domain_error/2]).

/** <module> The settings of a module's program
*/

%!  declared(?Setting:atom, ?Type, ?Default:atomic) is nondet.

declared(epsilon_parsing,   between(0.0, 1.0), 1.0e-5).
declared(single_var,        boolean,           false).
declared(depth_bound,       boolean,           false).
declared(depth,             nonneg,            5).
declared(depth_limit,       nonneg,            0).
declared(prism_memoization, boolean,           false).
% cplint's programs may set these two. They change nothing here.
declared(tabling,           atom,              auto).
declared(bagof,             atom,              false).

%!  changed(+Module:atom, ?Setting:atom, ?Value:atomic, ?File:atom) is nondet.
%
%   Newest first. File is the source that made the change, or `[]`. They are
%   records, which no sandboxed client can write.

changed(Module, Setting, Value, File) :-
    recorded(mapita_setting, setting(Module, Setting, Value, File)).

forget(Module, Setting, File) :-
    forall(recorded(mapita_setting, setting(Module, Setting, _, File), Reference), erase(Reference)).

%!  has_own(+Module:atom, +Head:callable) is semidet.
%
%   Module itself defines Head.

has_own(Module, Head) :-
    '$c_current_predicate'(_, Module:Head),
    '$get_predicate_attribute'(Module:Head, defined, 1),
    !.

%!  set_setting(+Module:atom, +Setting:atom, +Value:atomic) is det.

set_setting(Module, Setting, Value) :-
    must_be(atom, Setting),
    (   declared(Setting, Type, _)
    ->  must_be(Type, Value)
    ;   findall(Known, declared(Known, _, _), Settings),
        domain_error(oneof(Settings), Setting)
    ),
    (   loading_source(File)
    ->  true
    ;   File = []
    ),
    permit_change(Module),
    with_mutex(mapita_setting, record_setting(setting(Module, Setting, Value, File))).

% Nothing tells us when a temporary module goes, so its settings go at the next change.
record_setting(New) :-
    New = setting(Module, Setting, _, File),
    findall(Reference,
            ( recorded(mapita_setting, setting(Other, Name, _, Source), Reference),
              ( Other-Name-Source == Module-Setting-File -> true ; \+ current_module(Other) )
            ),
            Outdated),
    recorda(mapita_setting, New),
    forall('$member'(Reference, Outdated), erase(Reference)).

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
    (   changed(_, _, _, File)
    ->  with_mutex(mapita_setting,
                   forall(( source_file_property(File, load_context(Context, _, _)),
                            ( Module = Context ; source_file_property(File, module(Module)) )
                          ; prolog_load_context(module, Module)
                          ),
                          forget(Module, _, File)))
    ;   true
    ).
