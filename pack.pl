name(mapita).
title('Exact MAP, MPE and marginal inference for probabilistic logic programs').
version('0.1.0').
keywords([probabilistic, lpad, map, mpe, bdd, pita, cplint, problog]).
pack_version(2).
