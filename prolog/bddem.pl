:- module(mapita_bddem_choice, []).
:- set_module(base(system)).
:- use_module(mapita/coexist, [provider/2]).

/** <module> library(bddem): cplint's if it is installed, else ours

See mapita/coexist.pl.
*/

:- provider(bddem, File),
   reexport(File).
