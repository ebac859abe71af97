% Example 1 of Bellodi, Alberti, Riguzzi and Zese, "MAP Inference for Probabilistic Logic
% Programming", TPLP 2020. We may pick a ball from a bag, and win unless we pick a blue one.
%
% ?- prob(ev, P).
% P = 0.94.

:- use_module(library(mapita)).
:- pita.
:- begin_lpad.
red(b1):0.6; green(b1):0.3; blue(b1):0.1 :- pick(b1).
pick(b1):0.6; no_pick(b1):0.4.
ev :- \+ blue(b1).
:- end_lpad.
