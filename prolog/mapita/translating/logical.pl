:- module(mapita_logical,
          [ logical_body/7              % +Body, +Env, +Frame, +Owner, ?C0, ?C, -Goal
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/2]).
:- use_module('../reading/goals', [goal_form/3, body_leaf/4, has_cut/1, without_carets/2]).
:- use_module('../reading/walks', [walk_step/2]).
:- use_module(plain, [env_scope/2, plain_body/4, plain_form/4, bound_goal/4]).
:- use_module(switches, [draw_goal/5]).
:- use_module(library(apply), [maplist/2, maplist/4]).
:- use_module(library(lists), [member/2, same_length/2]).

/** <module> Bodies whose derivations are recorded

A translated body threads a context from C0 to C: the uncertain literals passed
so far. Whatever depends on nothing uncertain is left to plain.pl.

Frame is at(Depth, Path). Depth is what is left of the depth bound. Path
numbers the chain of calls that led here, so that each msw/2 can be a new draw.
*/

%!  logical_body(+Body, +Env:compound, +Frame:compound, +Owner, ?C0, ?C, -Goal:callable) is det.
%
%   Owner is Clause-Head; with the body it tells draws apart.

logical_body(Body, Env, Frame, Clause-Head, C0, C, Goal) :-
    env_scope(Env, Scope),
    body(Body, t(Env, Scope, Frame, sites(0), Clause-Head-Body), C0, C, Goal).

% C0 is never bound to C here, as C may be shared with another branch.
body(Body, T, C0, C, Goal) :-
    T = t(Env, Scope, _, _, _),
    goal_form(Body, Scope, Form),
    (   Form == unknown
    ->  form(apply(Body, []), T, C0, C, Goal)
    ;   form(Form, T, C0, C, Logical)
    ->  Goal = Logical
    ;   plain_form(Form, Env, inside(none), Plain),
        Goal = (Plain, C = C0)
    ).

%!  form(+Form, +T, ?C0, ?C, -Goal) is semidet.
%
%   Fails if Form can run as Prolog.

form(program(Atom), T, C0, C, Goal) :-
    T = t(env(Code, _, Q, _), _, at(Depth, _), _, _),
    Code:'$predicate'(Atom, class(Level, Draws, Shape)),
    Level \== certain,
    (   Shape == facts
    ->  Solve = mapita_derive:solve_fact(Q, Depth, Atom, C0, C)
    ;   Shape == network
    ->  Solve = mapita_nodes:solve_state(Q, Depth, Path, Atom, C0, C)
    ;   ground(Atom)
    ->  Solve = mapita_derive:solve_ground(Q, Depth, Path, Atom, C0, C)
    ;   Solve = mapita_derive:solve(Q, Depth, Path, Atom, C0, C)
    ),
    on_path(Draws, T, Path, Solve, Goal).
form(and(A0, B0), T, C0, C, (A, B)) :-
    (   has_cut(B0)
    ->  before_cut(A0, T, A),
        body(B0, T, C0, C, B)
    ;   body(A0, T, C0, C1, A),
        without_cut(B0, T, C1, C, B)
    ).
form(or(A0, B0), T, C0, C, (A ; B)) :-
    body(A0, T, C0, C, A),
    body(B0, T, C0, C, B).
form(not(Body), T, C0, C, Goal) :-
    T = t(env(Code, _, Q, Where), _, at(Depth, _), _, _),
    (   nonvar(Body),
        Code:'$predicate'(Body, class(Level, Draws, _))
    ->  Level \== certain,
        Refute = refute(Q, Depth, Path, Body, C0, C)
    ;   level(Body, T, Level),
        Level \== certain,
        may_draw(T, Draws),
        Refute = refute(Q, Depth, Path, '$some'(Body, Where), C0, C)
    ),
    on_path(Draws, T, Path, mapita_derive:Refute, Goal).
form(if(If, Then0, Else0, Arrow), T, C0, C, Goal) :-
    (   has_cut((Then0 ; Else0))
    ->  Level = certain
    ;   level(If, T, Level)
    ),
    conditional(Level, If, Then0, Else0, Arrow, T, C0, C, Goal).
form(first(Body, Otherwise, Indicator), T, C0, C, Goal) :-
    level(Body, T, Level),
    Level \== certain,
    T = t(Env, _, at(Depth, _), _, _),
    plain_form(first(Body, Otherwise, _), Env, under(Indicator), Plain),
    form(if(Body, true, Otherwise, (->)), T, C0, C, Logical),
    % Where each proof is listed, the proofs of Body must count as one.
    late(apply_closure((\+ \+ Body -> true ; Otherwise), []), T, C0, C, Listed),
    Goal = (ground(Body) -> ( compound(Depth) -> Listed ; Logical ) ; Plain, C = C0).
form(call(Body), T, C0, C, Goal) :-
    body(Body, T, C0, C, Inner),
    (   has_cut(Body)
    ->  Goal = call(Inner)
    ;   Goal = Inner
    ).
form(apply(Closure, Arguments), T, C0, C, Goal) :-
    late(apply_closure(Closure, Arguments), T, C0, C, Goal).
form(map(Closure, Lists), T, C0, C, Goal) :-
    Whole =.. [maplist, Closure|Lists],
    level(Whole, T, Level),
    Level \== certain,
    late(map_closure(Closure, Lists), T, C0, C, Goal).
form(library(Walk, _, _, _), T, C0, C, Goal) :-
    level(Walk, T, Level),
    Level \== certain,
    T = t(env(_, _, Q, Where), _, at(Depth, _), _, _),
    (   arg(1, Walk, Closure),
        var(Closure),
        \+ T = t(_, _, _, _, late-_-_)
    ->  late(apply_closure(Walk, []), T, C0, C, Goal)
    ;   % Tabling shares the rest of a walk between its prefixes, unless each proof must be listed.
        may_draw(T, Draws),
        on_path(Draws, T, Path, mapita_derive:solve(Q, Depth, Path, '$each'('$unfold'(Walk), Where), C0, C), Shared),
        late(unfold(Walk), T, C0, C, Listed),
        Goal = (compound(Depth) -> Listed ; Shared)
    ).
form(unfold(Walk), T, C0, C, Goal) :-
    late(unfold(Walk), T, C0, C, Goal).
form(collect(Collector, Inner, Form), T, C0, C, Goal) :-
    T = t(Env, Scope, at(Depth, _), _, _),
    Env = env(_, _, Q, Where),
    without_carets(Inner, Body),
    (   body_leaf(Body, Scope, unknown, positive),
        \+ T = t(_, _, _, _, late-_-_)
    ->  late(apply_closure(Collector, []), T, C0, C, Goal)
    ;   level(Body, T, Level),
        Level \== certain,
        may_draw(T, Draws),
        on_path(Draws, T, Path, mapita_derive:collect(Q, Depth, Path, Collector, Where, C0, C), Logical),
        (   Level == uncertain
        ->  Goal = Logical
        ;   % Only running an open goal shows whether it reaches anything uncertain.
            plain_form(Form, Env, inside(none), Plain),
            Goal = ( catch((Plain, IsCertain = true), error(mapita_error(not_certain(_, _)), _), IsCertain = false),
                     ( IsCertain == true -> C = C0 ; Logical )
                   )
        )
    ).
form(draw(Switch, Value), T, C0, C, Goal) :-
    T = t(Env, _, at(Depth, Path), _, Owner-Head-Body),
    arg(3, Env, Q),
    next_site(T, Site),
    term_variables(Head-Body, Bindings),
    draw_goal(Env, Switch, call(Path, Owner, Site, Bindings), Draw, Prepare),
    Goal = (Prepare, mapita_derive:solve(Q, Depth, 0, '$msw'(Switch, Draw, Value), C0, C)).

% Evidence may have thousands of goals, too many to look for a cut after each.
without_cut(Body, T, C0, C, Goal) :-
    (   nonvar(Body),
        Body = (A0, B0)
    ->  Goal = (A, B),
        body(A0, T, C0, C1, A),
        without_cut(B0, T, C1, C, B)
    ;   body(Body, T, C0, C, Goal)
    ).

before_cut(Body, t(Env, _, _, _, _), Goal) :-
    plain_body(Body, Env, cut, Goal).

%!  conditional(+Level, +If, +Then, +Else, +Arrow, +T, ?C0, ?C, -Goal) is det.
%
%   An uncertain condition means (If, Then ; \+ If, Else). An open one is tried
%   as Prolog first.

conditional(certain, If0, Then0, Else0, Arrow, T, C0, C, (Test ; Else)) :-
    before_cut(If0, T, If),
    body(Then0, T, C0, C, Then),
    body(Else0, T, C0, C, Else),
    Test =.. [Arrow, If, Then].
conditional(uncertain, If0, Then0, Else0, _, T, C0, C, (If, Then ; Unless, Else)) :-
    both_ways(If0, T, C0, C1, C2, If, Unless),
    body(Then0, T, C1, C, Then),
    body(Else0, T, C2, C, Else).
conditional(open, If0, Then0, Else0, Arrow, T, C0, C, Goal) :-
    before_cut(If0, T, Plain),
    Test =.. [Arrow, Plain, Branch = then],
    both_ways(If0, T, C0, C1, C1, If, Unless),
    body(Then0, T, C1, C, Then),
    body(Else0, T, C1, C, Else),
    Goal = ( catch((Test ; Branch = else), error(mapita_error(not_certain(_, _)), _), true),
             (   nonvar(Branch)
             ->  C1 = C0
             ;   ( If, Branch = then ; Unless, Branch = else )
             ),
             ( Branch == then -> Then ; Else )
           ).

% Both branches test the same condition, so they share its draws.
both_ways(Condition, T, C0, Holds, Fails, (Enter, If), (Enter, Unless)) :-
    T = t(env(_, _, Q, Where), _, at(Depth, _), _, _),
    (   may_draw(T, true)
    ->  on_path(true, T, Path, true, Enter),
        If = mapita_derive:solve(Q, Depth, Path, '$each'(Condition, Where), C0, Holds),
        Unless = mapita_derive:refute(Q, Depth, Path, '$some'(Condition, Where), C0, Fails)
    ;   Enter = true,
        body(call(Condition), T, C0, Holds, If),
        body(\+ Condition, T, C0, Fails, Unless)
    ).

%!  level(+Body, +T, -Level:atom) is det.
%
%   The highest level among what Body calls outside opaque meta-predicates.

level(Body, t(env(Code, _, _, _), Scope, _, _, _), Level) :-
    findall(LeafLevel,
            ( body_leaf(Body, Scope, Leaf, Position),
              Position \== opaque,
              leaf_level(Leaf, Code, LeafLevel)
            ),
            Levels),
    member(Level0, [uncertain, open, certain]),
    memberchk(Level0, [certain|Levels]),
    !,
    Level = Level0.

leaf_level(unknown, _, open).
leaf_level(draw, _, uncertain).
leaf_level(goal(Goal), Code, Level) :-
    Code:'$predicate'(Goal, class(Level, _, _)).

may_draw(t(env(Code, _, _, _), _, _, _, _), Draws) :-
    (   Code:'$predicate'('$msw'(_, _, _), _)
    ->  Draws = true
    ;   Draws = false
    ).

%!  on_path(+Draws:boolean, +T, -Path, +Call, -Goal) is det.
%
%   Goal is Call, after finding the Path for it.

on_path(true, T, Path, Call, (mapita_tabling:serial_number(Q, path(Outer, Site), Path), Call)) :-
    T = t(env(Code, _, Q, _), _, at(_, Outer), _, _),
    Code:'$settings'(_, _, false),
    !,
    next_site(T, Site).
on_path(_, _, 0, Call, Call).

next_site(t(_, _, _, Sites, _), Site) :-
    arg(1, Sites, Site),
    Next is Site + 1,
    nb_setarg(1, Sites, Next).

		 /*******************************
		 *   GOALS THAT ARE BOUND LATE  *
		 *******************************/

late(Builder, T, C0, C, Goal) :-
    T = t(Env, _, at(Depth, _), _, _),
    may_draw(T, Draws),
    on_path(Draws, T, Path, mapita_logical:run_late(Builder, Env, at(Depth, Path), C0, C), Goal).

:- public run_late/5.

run_late(Builder, Env, Frame, C0, C) :-
    late_body(Builder, Env, Body),
    logical_body(Body, Env, Frame, late-[], C0, C, Goal),
    call(Goal).

late_body(apply_closure(Closure, Arguments), Env, Body) :-
    bound_goal(Closure, Arguments, Env, Body).
late_body(unfold(Walk), env(_, _, _, Where), Body) :-
    (   walk_step(Walk, Step)
    ->  Body = Step
    ;   functor(Walk, Name, _),
        fault(unbound_lists(Name), Where)
    ).
late_body(map_closure(Closure, Lists), Env, Body) :-
    (   member(List, Lists),
        is_list(List)
    ->  maplist(same_length(List), Lists),
        unfold(Lists, Closure, Env, Body)
    ;   arg(4, Env, Where),
        fault(unbound_lists(maplist), Where)
    ).

unfold([[]|_], _, _, true) :-
    !.
unfold(Lists, Closure, Env, (call(Goal), Body)) :-
    maplist(first_rest, Lists, Arguments, Rests),
    bound_goal(Closure, Arguments, Env, Goal),
    unfold(Rests, Closure, Env, Body).

first_rest([First|Rest], First, Rest).
