:- module(mapita_engine, []).
:- set_module(base(system)).
:- use_module(coexist, [opt_in/1]).

/** <module> Opt in: library(pita) and library(bddem) are both ours

    :- use_module(library(mapita/engine)).
*/

:- initialization(opt_in([pita, bddem]), now).
