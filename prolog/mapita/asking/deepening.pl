:- module(mapita_deepening,
          [ handover_time/2,            % +Limits, -Time
            deepest_cut/3               % :Answer, +Limits, -Cut
          ]).
:- set_module(base(system)).
:- use_module(library(lists), [member/2]).

/** <module> Cutting an endless derivation off deeper and deeper, for as long as there is time
*/

:- meta_predicate deepest_cut(3, +, -).

%!  handover_time(+Limits:compound, -Time:float) is semidet.
%
%   A derivation that is still deep at Time leaves the rest of the time to its cuts. Fails with no deadline.

handover_time(limits(Deadline, _, _, _), Time) :-
    Deadline \== none,
    get_time(Now),
    Time is Now + 2/3*(Deadline - Now).

%!  deepest_cut(:Answer, +Limits:compound, -Cut:compound) is semidet.
%
%   Answer(Level, Limits, Row) gives the marginals when goals at Level are unknown. Cut is cut(Level, Left)
%   for the deepest that was answered, with limits that suffice to answer it again. Fails if none was.

deepest_cut(Answer, Limits, cut(Level, limits(Later, Bytes, Threads, Display))) :-
    deepen(Answer, Limits, 2, none-0.0, Level-Seconds),
    Level \== none,
    Limits = limits(Deadline, Bytes, Threads, Display),
    get_time(Now),
    Later is max(Deadline, Now + 1 + 3*Seconds).

% Each round leaves the time to repeat the one before it, or itself.
deepen(Answer, Limits, Level, Last-Seconds, Deepest) :-
    Limits = limits(Deadline, Bytes, Threads, Display),
    get_time(Start),
    Due is min(Deadline - Seconds, (Start + Deadline)/2),
    (   Start < Due,
        catch(call(Answer, Level, limits(Due, Bytes, Threads, Display), Row), error(resource_error(_), mapita_stage(_)), fail)
    ->  get_time(End),
        Taken is End - Start,
        Next is Level + 1 + Level // 4,
        ( is_open(Row) -> deepen(Answer, Limits, Next, Level-Taken, Deepest) ; Deepest = Level-Taken )
    ;   Deepest = Last-Seconds
    ).

% Some interval is wider than rounding makes it.
is_open(row(bounded, Marginals, _, _)) :-
    member(Marginal, Marginals),
    ( Marginal = between(Low, wide(_, High)) ; Marginal = estimate(_, _, Low, wide(_, High)) ),
    \+ ( Low = wide(_, Near), High - Near < 1.0e-10 ),
    !.
