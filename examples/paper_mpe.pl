% Example 2 of Bellodi et al. 2020: the likeliest world in which we win.
%
% ?- map(ev, P, A).
% P = 0.36,
% A = [rule(0, red(b1), [red(b1):0.6, green(b1):0.3, blue(b1):0.1], pick(b1)),
%      rule(1, pick(b1), [pick(b1):0.6, no_pick(b1):0.4], true)].

:- use_module(library(mapita)).
:- pita.
:- begin_lpad.
map_query red(b1):0.6; green(b1):0.3; blue(b1):0.1 :- pick(b1).
map_query pick(b1):0.6; no_pick(b1):0.4.
ev :- \+ blue(b1).
:- end_lpad.
