:- module(mapita_plain,
          [ program_env/4,              % +Code, ?Q, +Where, -Env
            env_scope/2,                % +Env, -Scope
            plain_body/4,               % +Body, +Env, +Why, -Goal
            plain_form/4,               % +Form, +Env, +Why, -Goal
            bound_goal/4,               % +Closure, +Arguments, +Env, -Goal
            renamed/4,                  % +Prefix, +Head, +Extra, -Renamed
            while_deriving/2,           % +Q, :Goal
            forget_plain_tables/1       % +Q
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/2, located/2]).
:- use_module('../reading/goals', [goal_form/3, extend_closure/3, without_carets/2]).
:- use_module('../base/tabling', [note_goal/2, serial_number/3, detached/3, detach/2, attach/1, destroy_tables/1]).
:- use_module('../base/guard', [guarded_call/1, is_guarded/0]).
:- use_module(builtins, []).
:- use_module(purity, [note_call/1, note_meta_call/2, note_impurity/0]).
:- use_module('../base/growth', [collecting/4]).
:- use_module(library(apply), [foldl/4, maplist/4]).
:- use_module(library(error), [must_be/2, type_error/2]).
:- use_module(library(lists), [append/3, member/2]).

/** <module> Bodies that run as Prolog

An uncertain goal in such a body raises an error when it is reached. Why says
what made the body plain: `cut`, under(Indicator) for findall/3 and its like,
or inside(Recursion) for a clause of a predicate that runs as Prolog.
*/

:- meta_predicate while_deriving(+, 0).

%!  program_env(+Code:atom, ?Q, +Where:callable, -Env:compound) is det.
%
%   Env is what translating a body of the clause at Where needs to know.

program_env(Code, Q, Where, env(Code, Module, Q, Where)) :-
    Code:'$settings'(Module, _, _).

%!  env_scope(+Env:compound, -Scope:compound) is det.

env_scope(env(Code, Module, _, _), scope(Module, mapita_plain:defines(Code))).

:- public defines/2.

defines(Code, Goal) :-
    \+ \+ Code:'$predicate'(Goal, _).

%!  plain_body(+Body, +Env:compound, +Why:callable, -Goal:callable) is det.

plain_body(Body, Env, Why, Goal) :-
    env_scope(Env, Scope),
    goal_form(Body, Scope, Form),
    (   Form == unknown
    ->  Goal = mapita_plain:plain_call(Env, Why, Body)
    ;   plain_form(Form, Env, Why, Goal)
    ).

%!  plain_form(+Form:callable, +Env:compound, +Why:callable, -Goal:callable) is det.

plain_form(inline(Goal), _, _, Goal).
plain_form(cut, _, _, !).
plain_form(and(A0, B0), Env, Why, (A, B)) :-
    plain_body(A0, Env, Why, A),
    plain_body(B0, Env, Why, B).
plain_form(or(A0, B0), Env, Why, (A ; B)) :-
    plain_body(A0, Env, Why, A),
    plain_body(B0, Env, Why, B).
plain_form(if(If0, Then0, Else0, Arrow), Env, Why, (Test ; Else)) :-
    plain_body(If0, Env, Why, If),
    plain_body(Then0, Env, Why, Then),
    plain_body(Else0, Env, Why, Else),
    Test =.. [Arrow, If, Then].
plain_form(first(Goal0, Otherwise, _), Env, Why, (Goal -> true ; Otherwise)) :-
    plain_body(Goal0, Env, Why, Goal).
plain_form(not(Goal0), Env, Why, \+ Goal) :-
    plain_body(Goal0, Env, Why, Goal).
plain_form(call(Goal0), Env, Why, call(Goal)) :-
    plain_body(Goal0, Env, Why, Goal).
plain_form(apply(Closure, Arguments), Env, Why, mapita_plain:plain_apply(Env, Why, Closure, Arguments)).
plain_form(map(Closure, Lists), Env, Why, apply:Goal) :-
    Goal =.. [maplist, mapita_plain:plain_call(Env, Why, Closure)|Lists].
plain_form(external(Goal), env(_, Module, _, Where), _, mapita_plain:external(Module:Goal, Where)).
plain_form(supplied(Goal), env(_, Module, _, Where), _, mapita_errors:located(mapita_builtins:supply(Goal, Module), Where)).
plain_form(prolog(Goal), Env, Why, Located) :-
    Env = env(Code, Module, _, Where),
    (   Code:'$unknown_fails',
        callable(Goal),
        \+ predicate_property(Module:Goal, defined)
    ->  Located = mapita_plain:if_defined(Module:Goal, Where)
    ;   plain_form(external(Goal), Env, Why, Located)
    ).
plain_form(collect(_, _, Form), Env, Why, Goal) :-
    plain_form(Form, Env, Why, Goal).
plain_form(library(_, _, _, Form), Env, Why, Goal) :-
    plain_form(Form, Env, Why, Goal).
plain_form(meta(Goal, Spec), Env, Why, Call) :-
    functor(Goal, Name, Arity),
    (   unbound_quantified(Goal, Spec, Unbound)
    ->  Call = mapita_plain:once_bound(Env, Why, Unbound, Goal)
    ;   with_arguments(meta_argument(Env, under(Name/Arity)), Goal, Spec, Translated),
        let_ours_through(Translated, Trusted),
        Env = env(_, Module, _, Where),
        Direct = mapita_plain:translated_meta(Module:Trusted, Where),
        Call = (mapita_guard:is_guarded -> mapita_plain:client_meta(Env, Goal, Spec) ; Direct)
    ).
plain_form(switch(Switch, Pairs), Env, _, mapita_switches:switch_pairs(Env, Switch, Pairs)).
plain_form(draw(_, _), env(_, _, _, Where), Why, mapita_errors:fault(not_certain(msw/2, Why), Where)).
plain_form(program(Goal), env(Code, _, Q, Where), Why, Call) :-
    Code:'$predicate'(Goal, class(Level, _, Recursion)),
    renamed('plain ', Goal, [Q], Plain),
    (   Level == uncertain
    ->  functor(Goal, Name, Arity),
        Call = mapita_errors:fault(not_certain(Name/Arity, Why), Where)
    ;   Recursion = tabled(_, Positions)
    ->  (   Why == inside(Recursion)
        ->  Tabled = mapita_plain:numbered_call(Q, Code:Plain, _)
        ;   Tabled = mapita_plain:ordered_call(Q, Code:Plain)
        ),
        foldl(unless_bound(Goal, Code:Plain), Positions, Tabled, Call)
    ;   Recursion == collects,
        Why = under(Caller)
    ->  Call = mapita_plain:collecting(Goal, Caller, Where, Code:Plain)
    ;   Call = Code:Plain
    ).

%!  renamed(+Prefix:atom, +Head:callable, +Extra:list, -Renamed:callable) is det.

renamed(Prefix, Head, Extra, Renamed) :-
    Head =.. [Name|Arguments0],
    atom_concat(Prefix, Name, NewName),
    append(Arguments0, Extra, Arguments),
    Renamed =.. [NewName|Arguments].

with_arguments(Convert, Goal0, Spec, Goal) :-
    Goal0 =.. [Name|Arguments0],
    Spec =.. [_|Modes],
    maplist(Convert, Modes, Arguments0, Arguments),
    Goal =.. [Name|Arguments].

% An unbound goal of bagof/3 or its like may turn out to be Variable^Goal, so it is translated later.
unbound_quantified(Goal, Spec, Unbound) :-
    arg(Index, Spec, ^),
    arg(Index, Goal, Argument),
    without_carets(Argument, Unbound),
    var(Unbound).

% A program that caught a refusal or a limit would go on to a wrong number.
let_ours_through(Goal0, Goal) :-
    (   Goal0 =.. [Catch, Try, Ball, Recover],
        memberchk(Catch, [catch, catch_with_backtrace])
    ->  Goal =.. [Catch, Try, Ball, (mapita_plain:rethrow_ours(Ball), Recover)]
    ;   Goal = Goal0
    ).

unless_bound(Goal, Direct, Position, Otherwise, (nonvar(Argument) -> Direct ; Otherwise)) :-
    arg(Position, Goal, Argument).

meta_argument(Env, Why, 0, Body, Goal) :-
    !,
    plain_body(Body, Env, Why, Goal).
meta_argument(Env, Why, Extra, Closure, mapita_plain:plain_call(Env, Why, Closure)) :-
    integer(Extra),
    !.
meta_argument(Env, Why, ^, Body, Goal) :-
    !,
    (   nonvar(Body),
        Body = Variables^Inner0
    ->  meta_argument(Env, Why, ^, Inner0, Inner),
        Goal = Variables^Inner
    ;   plain_body(Body, Env, Why, Goal)
    ).
meta_argument(Env, Why, //, Body, mapita_plain:plain_phrase(Env, Why, Body)) :-
    !.
meta_argument(_, _, _, Argument, Argument).

		 /*******************************
		 *     CALLED BY THE BODIES     *
		 *******************************/

:- public
    plain_call/3, plain_call/4, plain_call/5, plain_call/6, plain_call/7, plain_call/8,
    plain_call/9, plain_call/10, plain_phrase/5, ordered_call/2, numbered_call/3, rethrow_ours/1,
    external/2, translated_meta/2, if_defined/2, once_bound/4, client_meta/3.

external(Goal, Where) :-
    note_call(Goal),
    located(guarded_call(Goal), Where).

translated_meta(Goal, Where) :-
    note_meta_call(Goal, Checked),
    located(guarded_call(Checked), Where).

% The predicate may have been defined since the program was compiled.
if_defined(Goal, Where) :-
    note_impurity,
    predicate_property(Goal, defined),
    external(Goal, Where).

once_bound(Env, Why, Unbound, Goal) :-
    without_carets(Unbound, Inner),
    bound_goal(Inner, [], Env, _),
    plain_call(Env, Why, Goal).

rethrow_ours(Ball) :-
    (   member(Ours, [ error(mapita_error(not_certain(_, _)), _), error(resource_error(_), _),
                       error(mapita_error(too_deep(_, _, _)), _), time_limit_exceeded
                     ]),
        subsumes_term(Ours, Ball)
    ->  throw(Ball)
    ;   true
    ).

plain_call(E, W, G) :- plain_apply(E, W, G, []).
plain_call(E, W, G, A) :- plain_apply(E, W, G, [A]).
plain_call(E, W, G, A, B) :- plain_apply(E, W, G, [A, B]).
plain_call(E, W, G, A, B, C) :- plain_apply(E, W, G, [A, B, C]).
plain_call(E, W, G, A, B, C, D) :- plain_apply(E, W, G, [A, B, C, D]).
plain_call(E, W, G, A, B, C, D, F) :- plain_apply(E, W, G, [A, B, C, D, F]).
plain_call(E, W, G, A, B, C, D, F, H) :- plain_apply(E, W, G, [A, B, C, D, F, H]).
plain_call(E, W, G, A, B, C, D, F, H, I) :- plain_apply(E, W, G, [A, B, C, D, F, H, I]).

plain_apply(Env, Why, Closure, Arguments) :-
    bound_goal(Closure, Arguments, Env, Body),
    plain_body(Body, Env, Why, Goal),
    call(Goal).

plain_phrase(Env, Why, Grammar, List, Rest) :-
    must_be(nonvar, Grammar),
    dcg_translate_rule((phrase --> Grammar), (phrase(List0, Rest0) :- Body)),
    plain_call(Env, Why, (List0 = List, Rest0 = Rest, Body)).

%!  bound_goal(+Closure, +Arguments:list, +Env:compound, -Goal:callable) is det.
%
%   Goal is what call/N calls, now that Closure must be bound.

bound_goal(Closure, Arguments, env(_, _, _, Where), Goal) :-
    (   extend_closure(Closure, Arguments, Goal)
    ->  true
    ;   strip_module(Closure, _, Culprit),
        located(( must_be(callable, Culprit), type_error(callable, Culprit) ), Where)
    ).

		 /*******************************
		 *   A CLIENT'S META-PREDICATES *
		 *******************************/

% A client's meta-predicate must see no translated goal, which it could take apart. It gets
% closures that hold only what the client wrote, and that find the query for themselves.
client_meta(Env, Goal0, Spec) :-
    Env = env(_, Module, _, Where),
    functor(Goal0, Name, Arity),
    with_arguments(client_argument(at(Name/Arity, Where)), Goal0, Spec, Goal1),
    let_ours_through(Goal1, Goal),
    external(Module:Goal, Where).

client_argument(At, Mode, Argument, Closure) :-
    (   Mode == (^),
        subsumes_term(_^_, Argument)
    ->  Argument = Variables^Inner,
        Closure = Variables^InnerClosure,
        client_argument(At, Mode, Inner, InnerClosure)
    ;   ( integer(Mode) ; Mode == (^) )
    ->  Closure = mapita_plain:in_program(At, Argument)
    ;   Mode == (//)
    ->  Closure = mapita_plain:in_program(At, phrase(Argument))
    ;   Closure = Argument
    ).

%!  while_deriving(+Q:compound, :Goal) is semidet.
%
%   Runs Goal, and lets in_program/N find Q meanwhile. Q is kept in a clause with a body,
%   which a sandboxed client cannot assert.

:- thread_local deriving/1.

while_deriving(Q, Goal) :-
    (   is_guarded
    ->  setup_call_cleanup(asserta((deriving(Q) :- fail), Reference), once(Goal), erase(Reference))
    ;   once(Goal)
    ).

:- public in_program/2, in_program/3, in_program/4, in_program/5, in_program/6, in_program/7.

in_program(At, G) :- apply_in_program(At, G, []).
in_program(At, G, A) :- apply_in_program(At, G, [A]).
in_program(At, G, A, B) :- apply_in_program(At, G, [A, B]).
in_program(At, G, A, B, C) :- apply_in_program(At, G, [A, B, C]).
in_program(At, G, A, B, C, D) :- apply_in_program(At, G, [A, B, C, D]).
in_program(At, G, A, B, C, D, E) :- apply_in_program(At, G, [A, B, C, D, E]).

apply_in_program(at(Indicator, Where), Closure, Arguments) :-
    once(clause(deriving(Q), fail)),
    arg(3, Q, Code),
    program_env(Code, Q, Where, Env),
    plain_apply(Env, under(Indicator), Closure, Arguments).

:- multifile sandbox:safe_meta/2.

sandbox:safe_meta(mapita_plain:Goal, []) :-
    ( functor(Goal, in_program, _) ; Goal = rethrow_ours(_) ).

		 /*******************************
		 *            TABLES            *
		 *******************************/

% Tables return answers in no useful order. Their numbers restore the order of derivation.
ordered_call(Q, Goal) :-
    (   ground(Goal)
    ->  tabled_call(Q, Goal, [], 0-[])
    ;   term_variables(Goal, Variables),
        findall(Number-Variables, numbered_call(Q, Goal, Number), Answers),
        keysort(Answers, Sorted),
        member(_-Variables, Sorted)
    ).

numbered_call(Q, Goal, Number) :-
    (   term_attvars(Goal, [])
    ->  tabled_call(Q, Goal, [], Number-Residue)
    ;   detached(Goal, Copy, Constraints),
        tabled_call(Q, Copy, Constraints, Number-Residue),
        Goal = Copy
    ),
    attach(Residue).

:- table tabled_call/4.

tabled_call(Q, Goal, Constraints, Number-Residue) :-
    note_goal(Q, Goal),
    attach(Constraints),
    call(Goal),
    detach(Goal-Constraints, Residue),
    (   nonvar(Number)
    ->  true
    ;   note_goal(Q, Goal),
        serial_number(Q, Goal-Residue, Number)
    ).

%!  forget_plain_tables(+Q:compound) is det.

forget_plain_tables(Q) :-
    destroy_tables(tabled_call(Q, _, _, _)).
