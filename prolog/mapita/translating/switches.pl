:- module(mapita_switches,
          [ draw_goal/5,                % +Env, ?Switch, +Call, -Draw, -Goal
            switch_pairs/3              % +Env, +Switch, -Pairs
          ]).
:- set_module(base(system)).
:- use_module('../reading/distribution', [distribution/3]).
:- use_module('../base/errors', [fault/2]).
:- use_module(plain, [plain_body/4]).
:- use_module(library(apply), [maplist/4]).
:- use_module(library(lists), [member/2, same_length/2]).

/** <module> PRISM switches

A call of msw/2 solves '$msw'(Switch, Draw, Value), which has one uncertain
clause like any other. Draw is a number that tells calls apart.
*/

%!  draw_goal(+Env:compound, ?Switch, +Call:compound, -Draw, -Goal:callable) is det.
%
%   Goal binds Draw: to a number for Call, or under memoization to 0.

draw_goal(Env, Switch, Call, Draw, (mapita_switches:check_switch(Env, Switch), Number)) :-
    Env = env(Code, _, Q, _),
    (   Code:'$settings'(_, _, true)
    ->  Number = (Draw = 0)
    ;   Number = mapita_tabling:serial_number(Q, Call, Draw)
    ).

:- public check_switch/2.

check_switch(Env, Switch) :-
    switch_pairs(Env, Switch, _).

%!  switch_pairs(+Env:compound, +Switch, -Pairs:list) is det.
%
%   Pairs holds Value:Probability. Without set_sw/2 the values are equally likely.

switch_pairs(Env, Switch, Pairs) :-
    Env = env(Code, _, _, Where),
    (   \+ ground(Switch)
    ->  fault(unbound_switch(Switch), Where)
    ;   Code:'$predicate'(values(_, _), _),
        plain_body(values(Switch, Values), Env, under(msw/2), Goal),
        call(Goal),
        is_list(Values),
        Values \== []
    ->  true
    ;   fault(unknown_switch(Switch), Where)
    ),
    (   Code:'$switch'(Switch, Annotations)
    ->  true
    ;   length(Values, Count),
        findall(1/Count, member(_, Values), Annotations)
    ),
    (   Annotations = refused(Cause, Directive)
    ->  fault(Cause, Directive)
    ;   same_length(Values, Annotations),
        distribution(Annotations, 1.0e-5, weights(_, none))
    ->  maplist(pair, Values, Annotations, Pairs)
    ;   fault(bad_switch(Switch), Where)
    ).

pair(Value, Annotation, Value:Annotation).
