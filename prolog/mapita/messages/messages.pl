:- module(mapita_messages,
          [ error_text//2,              % +Formal, ?Context
            message_text//1             % +Message
          ]).
:- set_module(base(system)).
:- use_module('../base/items', [item/3, item_head/2]).
:- use_module('../base/wording', [users_names/2]).
:- use_module(diagnosis, [diagnosis_text//1]).
:- use_module(files, [file_text//1]).
:- use_module(host, [host_text//1]).
:- use_module(learning, [learning_text//1]).
:- use_module(limits, [progress_text//1, exhausted//2]).
:- use_module(output, [output_text//1]).
:- use_module(phrases, [place//1]).
:- use_module(programs, [program_text//1]).
:- use_module(questions, [question_text//1]).

/** <module> The wording of all errors, warnings and progress lines

Each subject has a file in this folder.
*/

%!  message_text(+Message:callable)// is semidet.
%
%   Message is a warning, or the cause of an error.

message_text(Message) -->
    (   program_text(Message)
    ;   question_text(Message)
    ;   diagnosis_text(Message)
    ;   file_text(Message)
    ;   output_text(Message)
    ;   learning_text(Message)
    ;   host_text(Message)
    ;   progress_text(Message)
    ),
    !.

%!  error_text(+Formal:callable, ?Context)// is det.

error_text(Formal, Context) -->
    { subsumes_term(mapita_clause(_, _), Context) },
    !,
    { Context = mapita_clause(Where, Inner) },
    place(Where),
    clause_error(Formal, Inner).
error_text(mapita_error(Cause), _) -->
    !,
    { users_names(Cause, Plain) },
    message_text(Plain).
error_text(resource_error(Resource), mapita_stage(Stage)) -->
    { users_names(Stage, Plain) },
    exhausted(Resource, Plain).
error_text(existence_error(source_sink, library(Name)), _) -->
    [ 'library(~w) is part of cplint, which is not installed, and mapita has no such library.'-[Name], nl,
      'For exact answers load library(pita), write ":- pita.", and ask prob/2,3. prob_bounds/5', nl,
      'gives a proven interval under a time limit' ].
error_text(existence_error(bdd_environment, Env), _) -->
    [ 'The BDD environment ~p has been ended, and its BDDs are gone'-[Env] ].
error_text(domain_error(bdd_of(Env), BDD), _) -->
    [ 'The BDD ~p belongs to another environment than ~p'-[BDD, Env] ].

clause_error(existence_error(procedure, Qualified), _) -->
    !,
    { strip_module(Qualified, _, Marked), users_names(Marked, Indicator) },
    [ 'Unknown predicate ~q: neither the program nor Prolog defines it'-[Indicator] ],
    similar(Qualified).
clause_error(Formal, Context) -->
    prolog:translate_message(error(Formal, Context)).

similar(Qualified) -->
    { strip_module(Qualified, _, Name/_),
      problog_builtin(Name, Hint)
    },
    !,
    [ '.', nl, 'ProbLog''s ~w is not supported: ~w'-[Name, Hint] ].
similar(Qualified) -->
    { strip_module(user:Qualified, Module, Name/Arity),
      setof(Indicator, is_similar(Module, Name/Arity, Indicator), [First|_])
    },
    !,
    [ '. Did you mean ~q?'-[First] ].
similar(_) --> [].

problog_builtin(sample_uniform1, 'use a head with uniform/2, or select_uniform/4').
problog_builtin(call_external, 'compute the values beforehand, and read them with csv_load/2').
problog_builtin(call_in_scope, 'give each predicate the scope as a first argument').
problog_builtin(subquery, 'only subquery/2 and subquery/3 are').

is_similar(Module, Name/Arity, Other/OtherArity) :-
    item(Module, Item, _),
    item_head(Item, Head),
    functor(Head, Other, OtherArity),
    \+ sub_atom(Other, 0, 1, _, $),
    Other/OtherArity \== Name/Arity,
    ( Other == Name -> true ; dwim_match(Name, Other) ).
