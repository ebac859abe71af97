name(mapita).
title('Exact MAP, MPE and marginal inference for probabilistic logic programs').
version('0.1.0').
keywords([probabilistic, lpad, map, mpe, bdd, pita, cplint, problog, bayesian_network]).
requires(prolog >= '9.0.4').
pack_version(2).
