:- module(mapita_cutoff,
          [ is_cut_off/2,               % +Cutoff, +Goal
            descend/0
          ]).
:- set_module(base(system)).

/** <module> Where a derivation that may never end is cut off

A goal's level is the number of goals that were open when it was first called. Cutoff is one of these:

  - level(Level): a ground goal at this level or deeper is not derived, and counts as unknown
  - time(Time): no goal is cut off, but a deep one ends the derivation once it is later than Time

Tabling resumes some calls at another level. That does no harm, as bounds hold wherever the cut is.
*/

deep_level(200).

%!  is_cut_off(+Cutoff:compound, +Goal) is semidet.

is_cut_off(level(Limit), Goal) :-
    current_level(Level),
    Level >= Limit,
    ground(Goal).
is_cut_off(time(Time), _) :-
    current_level(Level),
    deep_level(Deep),
    Level >= Deep,
    get_time(Now),
    Now > Time,
    throw(error(resource_error(time), deriving)).

%!  descend is det.
%
%   Until backtracking, calls are one level deeper.

descend :-
    current_level(Outer),
    Level is Outer + 1,
    b_setval(mapita_level, Level).

current_level(Level) :-
    ( nb_current(mapita_level, Found), integer(Found) -> Level = Found ; Level = 0 ).
