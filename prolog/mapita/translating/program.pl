:- module(mapita_program,
          [ program_module/2,           % +Context, -Module
            compiled_version/2,         % +Module, -Version
            acquire_program/3,          % +Module, +User, -Code
            keeping_zeros/1,            % :Goal
            written_choice/4,           % +User, +Rule, -Heads, -Where
            release_program/1           % +User
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/settings', [setting/3]).
:- use_module('../base/items', [item/3, program_version/2]).
:- use_module(purity, [overridden/2]).
:- use_module(transform, [compile_program/3]).

/** <module> Keeping each module's program compiled

The compiled program lives in a module of ours, its Code. It is made at the
first query and again after any change. A query that is running keeps the Code
that it started with.
*/

:- dynamic
    current/3,                          % Module, Version, Code
    code_module/1,                      % Code
    in_use/2.                           % User, Code
:- volatile current/3, in_use/2.
:- thread_local keeps_zeros/0.
:- meta_predicate keeping_zeros(0).

%!  program_module(+Context:atom, -Module:atom) is det.
%
%   Module has the program that Context sees: its own, or one that it inherits.

program_module(Context, Module) :-
    (   default_module(Context, Module),
        item(Module, section, _)
    ->  true
    ;   fault(no_program(Context))
    ).

%!  acquire_program(+Module:atom, +User, -Code:atom) is det.
%
%   Code stays as it is until release_program(User).

acquire_program(Module, User, Code) :-
    compiled_version(Module, Version),
    with_mutex(mapita_program, acquire(Module, Version, User, Code)).

%!  compiled_version(+Module:atom, -Version:compound) is det.
%
%   Version changes whenever the Code of Module may have to.

compiled_version(Module, version(Source-Overridden, options(Bounded, Memoized, Limit, KeepsZeros))) :-
    program_version(Module, Source),
    overridden(Module, Overridden),
    setting(Module, depth_bound, Bounded),
    setting(Module, prism_memoization, Memoized),
    setting(Module, depth_limit, Limit),
    ( keeps_zeros, item(Module, next_probability(_), _) -> KeepsZeros = true ; KeepsZeros = false ).

%!  keeping_zeros(:Goal) is semidet.
%
%   While Goal runs, facts of probability 0 and 1 are uncertain, so that they have derivatives.

keeping_zeros(Goal) :-
    setup_call_cleanup(asserta(keeps_zeros, Reference), once(Goal), erase(Reference)).

%!  written_choice(+User, +Rule:nonneg, -Heads:compound, -Where) is semidet.
%
%   The uncertain clause with this number in the Code of User, before any grounding. Fails for a
%   network's row, and in a long run of facts.

written_choice(User, Rule, Heads, Where) :-
    in_use(User, Code),
    is_code(Code),
    clause(Code:'$choice'(_, _, Rule, choice(_, Heads, _, _), Where), true),
    !.

acquire(Module, Version, User, Code) :-
    (   current(Module, Version, Code),
        is_code(Code)
    ->  true
    ;   retractall(current(Module, _, _)),
        empty_code_module(Code),
        Version = version(_, Options),
        compile_program(Module, Code, Options),
        assertz(current(Module, Version, Code))
    ),
    assertz(in_use(User, Code)).

% A sandboxed client can assert facts here, and must not name a module of its own.
is_code(Code) :-
    sub_atom(Code, 0, _, _, 'mapita code ').

%!  release_program(+User) is det.
%
%   Nothing tells us when a temporary module goes, so its Code is not kept.

release_program(User) :-
    forall(retract(in_use(User, Code)), with_mutex(mapita_program, release(Code))).

release(Code) :-
    (   \+ in_use(_, Code),
        current(Module, _, Code),
        module_property(Module, class(temporary))
    ->  retractall(current(_, _, Code)),
        empty(Code)
    ;   true
    ).

empty(Code) :-
    forall(( current_predicate(_, Code:Head),
             \+ predicate_property(Code:Head, imported_from(_))
           ),
           retractall(Code:Head)).

% Modules cannot be deleted, so they are emptied and used again.
empty_code_module(Code) :-
    code_module(Code),
    is_code(Code),
    \+ current(_, _, Code),
    \+ in_use(_, Code),
    !,
    empty(Code).
empty_code_module(Code) :-
    predicate_property(code_module(_), number_of_clauses(Count)),
    atom_concat('mapita code ', Count, Code),
    set_module(Code:base(system)),
    assertz(code_module(Code)).
