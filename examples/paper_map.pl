% Example 3 of Bellodi et al. 2020: did we pick a ball, whatever its colour?
%
% ?- map(ev, P, A).
% P = 0.54,
% A = [rule(1, pick(b1), [pick(b1):0.6, no_pick(b1):0.4], true)].

:- use_module(library(mapita)).
:- pita.
:- begin_lpad.
red(b1):0.6; green(b1):0.3; blue(b1):0.1 :- pick(b1).
map_query pick(b1):0.6; no_pick(b1):0.4.
ev :- \+ blue(b1).
:- end_lpad.
