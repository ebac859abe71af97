:- module(mapita_errors,
          [ fault/1,                    % +Cause
            fault/2,                    % +Cause, +Where
            located/2                   % :Goal, +Where
          ]).
:- set_module(base(system)).
:- use_module('../messages/messages', [error_text//2, message_text//1]).

/** <module> Raising errors

Our own errors are error(mapita_error(Cause), Context). An error that comes
from a clause of the user's has the context mapita_clause(File:Line, Inner).
The wording is in the folder messages.
*/

:- meta_predicate located(0, +).

%!  fault(+Cause:callable) is det.
%!  fault(+Cause:callable, +Where:callable) is det.
%
%   Raises the error for Cause. Where is File:Line or `query`.

fault(Cause) :-
    throw(error(mapita_error(Cause), _)).

fault(Cause, Where) :-
    relocate(mapita_error(Cause), _, Where).

%!  located(:Goal, +Where:callable) is nondet.
%
%   Calls Goal. An error that does not say where it comes from gets Where.

located(Goal, Where) :-
    catch(Goal, error(Formal, Context), relocate(Formal, Context, Where)).

relocate(Formal, Context, _) :-
    (   subsumes_term(resource_error(_), Formal)
    ;   subsumes_term(mapita_clause(_, _), Context)
    ),
    !,
    throw(error(Formal, Context)).
relocate(Formal, Context, Where) :-
    throw(error(Formal, mapita_clause(Where, Context))).

:- multifile prolog:message//1.

prolog:message(error(Formal, Context)) -->
    { is_ours(Formal, Context) },
    error_text(Formal, Context).
prolog:message(mapita(Message)) -->
    message_text(Message).

% Prolog pauses after each error that it prints while loading, and a program may have hundreds.
:- multifile user:message_property/2.

user:message_property(error, wait(0)) :-
    nb_current('$inprint_message', [Message|_]),
    nonvar(Message),
    Message = error(Formal, Context),
    is_ours(Formal, Context).

is_ours(Formal, Context) :-
    (   subsumes_term(mapita_error(_), Formal)
    ;   subsumes_term(mapita_clause(_, _), Context)
    ;   subsumes_term(mapita_stage(_), Context)
    ;   subsumes_term(existence_error(bdd_environment, _), Formal)
    ;   subsumes_term(domain_error(bdd_of(_), _), Formal)
    ;   '$member'(Name, [mcintyre, pitaind, viterbi, kbest]),
        Formal == existence_error(source_sink, library(Name))
    ),
    !.
