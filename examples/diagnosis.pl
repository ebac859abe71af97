% Which illnesses explain the symptoms? The numbers are made up.
%
% ?- map((fever, cough, \+ rash), P, _A), print_assignment(_A).
% Moved by the evidence:
%   flu  (prior 0.05)
% 2 other choices keep their likeliest value.
% P = 0.0285513.

:- use_module(library(mapita)).
:- pita.
:- begin_lpad.
map_query flu:0.05.
map_query cold:0.2.
map_query measles:0.002.

fever:0.9 :- flu.
fever:0.1 :- cold.
fever:0.95 :- measles.
fever:0.01.

cough:0.8 :- flu.
cough:0.6 :- cold.
cough:0.7 :- measles.
cough:0.05.

rash:0.9 :- measles.
rash:0.02.
:- end_lpad.
