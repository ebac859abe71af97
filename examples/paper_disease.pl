% Example 4 of Bellodi et al. 2020. Asked about both causes of a positive test, MAP blames the
% equipment. Asked about the disease alone, it says that the patient is ill.
%
% ?- map(positive, P, A).
% P = 0.0475,
% A = [rule(0, '', [disease:0.05, '':0.95], true),
%      rule(1, malfunction, [malfunction:0.05, '':0.95], true)].
%
% ?- map_atoms([disease], positive, P, L).
% P = 0.0499525,
% L = [disease].

:- use_module(library(mapita)).
:- pita.
:- begin_lpad.
map_query disease:0.05.
map_query malfunction:0.05.
positive :- malfunction.
positive:0.999 :- disease.
positive:0.0001 :- \+ malfunction, \+ disease.
:- end_lpad.
