:- module(mapita_backend, []).
:- set_module(base(system)).
:- use_module(coexist, [opt_in/1]).

/** <module> Opt in: cplint runs on our library(bddem)

    :- use_module(library(mapita/backend)).
*/

:- initialization(opt_in([bddem]), now).
