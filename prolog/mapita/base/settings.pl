:- module(mapita_settings,
          [ set_setting/3,              % +Module, +Setting, +Value
            setting/3,                  % +Module, ?Setting, ?Value
            forget_settings_of/1        % +File
          ]).
:- set_module(base(system)).
:- use_module(guard, [permit_change/1]).
:- use_module(items, [item/3, loading_owner/1, store_items/1]).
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

%!  changed(+Module:atom, ?Setting:atom, ?Value:atomic) is nondet.
%
%   The changes that are in force, newest first. They are records, which no sandboxed
%   client can write. Origin is `none`, or source(File, Context, Owner) if a file made the
%   change. That holds as long as the item that the file left in Context, so until it is unloaded.

changed(Module, Setting, Value) :-
    recorded(mapita_setting, setting(Module, Setting, Value, Origin)),
    (   Origin = source(_, Context, Owner)
    ->  once(item(Context, changes_settings(Owner), _))
    ;   true
    ).

current_origin(Origin) :-
    (   loading_source(File)
    ->  prolog_load_context(module, Context),
        loading_owner(Owner),
        Origin = source(File, Context, Owner),
        (   item(Context, changes_settings(Owner), _)
        ->  true
        ;   store_items([changes_settings(Owner)-(File:1)])
        )
    ;   Origin = none
    ).

forget(Module, File) :-
    forall(recorded(mapita_setting, setting(Module, _, _, source(File, _, _)), Reference), erase(Reference)).

%!  set_setting(+Module:atom, +Setting:atom, +Value:atomic) is det.

set_setting(Module, Setting, Value) :-
    must_be(atom, Setting),
    (   declared(Setting, Type, _)
    ->  must_be(Type, Value)
    ;   findall(Known, declared(Known, _, _), Settings),
        domain_error(oneof(Settings), Setting)
    ),
    permit_change(Module),
    current_origin(Origin),
    with_mutex(mapita_setting, record_setting(setting(Module, Setting, Value, Origin))).

% Nothing tells us when a temporary module goes, so its settings go at the next change.
record_setting(New) :-
    New = setting(Module, Setting, _, Origin),
    findall(Reference,
            ( recorded(mapita_setting, setting(Other, Name, _, Source), Reference),
              ( Other-Name-Source == Module-Setting-Origin -> true ; \+ current_module(Other) )
            ),
            Outdated),
    recorda(mapita_setting, New),
    forall('$member'(Reference, Outdated), erase(Reference)).

%!  setting(+Module:atom, ?Setting:atom, ?Value:atomic) is nondet.

setting(Module, Setting, Value) :-
    declared(Setting, _, Default),
    (   changed(Module, Setting, Changed)
    ->  Value = Changed
    ;   Value = Default
    ).

%!  forget_settings_of(+File:atom) is det.
%
%   Undoes what File set, as it is about to be loaded again.

forget_settings_of(File) :-
    (   recorded(mapita_setting, setting(_, _, _, source(File, _, _)))
    ->  with_mutex(mapita_setting,
                   forall(( source_file_property(File, load_context(Context, _, _)),
                            ( Module = Context ; source_file_property(File, module(Module)) )
                          ; prolog_load_context(module, Module)
                          ),
                          forget(Module, File)))
    ;   true
    ).
