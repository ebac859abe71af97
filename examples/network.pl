% Which links of a network are down, when some pings get no reply?
%
%   office --- core --- rack1 --- web
%     |         |         |
%     +------ backup --- rack2 --- db
%
% ?- map((reply(web), \+ reply(db), \+ reply(rack2)), P, _A), print_assignment(_A).
% Moved by the evidence:
%   down(rack1,rack2) if link(rack1,rack2,0.08)  (prior 0.08)
%   down(backup,rack2) if link(backup,rack2,0.1)  (prior 0.1)
% 6 other choices keep their likeliest value.
% P = 0.00708297.

:- use_module(library(mapita)).
:- pita.
:- begin_lpad.
link(office, core, 0.01).
link(office, backup, 0.05).
link(core, backup, 0.02).
link(core, rack1, 0.01).
link(backup, rack2, 0.1).
link(rack1, rack2, 0.08).
link(rack1, web, 0.01).
link(rack2, db, 0.01).

map_query down(A, B):P :- link(A, B, P).

up(A, B) :- link(A, B, _), \+ down(A, B).
up(A, B) :- link(B, A, _), \+ down(B, A).

reachable(office).
reachable(B) :- reachable(A), up(A, B).

% Even a reachable host loses a ping now and then.
reply(Host):0.99 :- reachable(Host).
:- end_lpad.
