:- module(pita, []).
:- set_module(base(system)).
:- reexport('../../mapita').

/** <module> mapita under the name that cplint's programs load
*/
