:- module(mapita_pita_choice, []).
:- set_module(base(system)).
:- use_module(mapita/coexist, [provider/2]).

/** <module> library(pita): cplint's if it is installed, else ours

See mapita/coexist.pl.
*/

:- provider(pita, File),
   reexport(File).
