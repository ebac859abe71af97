:- module(mapita_sandboxing,
          [ prolog_calls/3              % +Query, +Context, -Called
          ]).
:- set_module(base(system)).
:- use_module('../base/items', [item/3, item_head/2]).
:- use_module('../reading/goals', [goal_form/3, form_part/3]).
:- use_module('../reading/syntax', [marked_atom/3]).
:- use_module('../translating/program', [program_module/2]).
:- autoload(library(apply), [foldl/5]).
:- autoload(library(error), [instantiation_error/1, must_be/2, permission_error/3]).
:- autoload(library(lists), [member/2]).

/** <module> What library(sandbox) must check before it admits a query

A query is as safe as the Prolog goals that the program can reach from it.
*/

%!  prolog_calls(+Query:callable, +Context:atom, -Called:list) is semidet.
%
%   Raises if that cannot be told. Fails for a predicate that is never safe,
%   such as load_file/1.

prolog_calls(Query, Context, Called) :-
    query_goals(Query, Context, Goals),
    (   catch(program_module(Context, Module), error(mapita_error(no_program(_)), _), fail)
    ->  setup_call_cleanup(trie_new(Trie),
                           findall(Call, calls(Goals, Module, Trie, Call), Called),
                           trie_destroy(Trie))
    ;   Called = []
    ).

% A query may not name another module's program.
query_goals(Query0, Context, Goals) :-
    Query0 =.. [Name, Qualified|Arguments],
    strip_module(Context:Qualified, Module, First),
    (   Module == Context
    ->  asks(Name, [First|Arguments], Goals)
    ;   permission_error(call, sandboxed, Query0)
    ).

%!  asks(+Name:atom, +Arguments:list, -Goals:list) is semidet.

asks(Name, [Query, Evidence, _|_], [Query, evidence(Evidence)]) :-
    memberchk(Name, [prob, prob_meta, prob_bounds]),
    !.
asks(Name, [Goal|_], [evidence(Goal)]) :-
    memberchk(Name, [prob, prob_meta, map, mpe, kbest_map, viterbi, bdd_dot_string, map_bdd_dot_string]),
    !.
asks(Name, [Queries, Evidence|_], [evidence(Evidence)|Queries]) :-
    memberchk(Name, [map_atoms, marginals]),
    !,
    must_be(list, Queries).
asks(Name, [Goal|_], [evidence(Goal), '$violated']) :-
    memberchk(Name, [abd_prob, abd_bdd_dot_string]),
    !.
asks(dt_solve, _, ['$utilities']).
asks(set_pita, _, []).
asks(setting_pita, _, []).

calls(Goals, Module, Trie, Call) :-
    forall(( item(Module, Item, _), item_body(Item, Head, Body) ),
           ( functor(Head, Name, Arity),
             ignore(trie_insert(Trie, defined(Name, Arity))),
             ignore(trie_insert(Trie, body(Name, Arity, Body)))
           )),
    asked_calls(Goals, scope(Module, mapita_sandboxing:defines(Trie)), Call).

item_body(constraint(Body), '$violated', Body).
item_body(network(_), value(_, _), true).
item_body(vetoed(Heads), Head, Veto) :-
    member(Head, Heads),
    marked_atom('$vetoes ', Head, Veto).
item_body(action(Head), Head, true).
item_body(broken(Head, _), Head, true).
item_body(rule(Head, Body), Head, Body).
item_body(Item, Head, Body) :-
    Item = choice(_, _, Body, _),
    item_head(Item, Head).
item_body(Item, '$utilities', (utility(_, _), Goal)) :-
    item_head(Item, utility(Goal, _)).

:- public defines/2.

defines(Trie, Goal) :-
    functor(Goal, Name, Arity),
    (   trie_lookup(Trie, defined(Name, Arity), _)
    ->  true
    ;   memberchk(Name/Arity, ['$violated'/0, '$utilities'/0])
    ).

asked_calls(Goals, Scope, Call) :-
    member(Goal, Goals),
    (   subsumes_term(evidence(_), Goal)
    ->  % This may also be the program's own evidence/1.
        arg(1, Goal, Evidence),
        (   observed(Evidence, Part)
        ;   Scope = scope(_, Defines),
            call(Defines, Goal),
            Part = Goal
        )
    ;   Part = Goal
    ),
    body_calls(Part, Scope, Call).

observed(Evidence, Part) :-
    (   subsumes_term((_, _), Evidence)
    ->  arg(_, Evidence, Side),
        observed(Side, Part)
    ;   Part = Evidence
    ).

body_calls(Body, Scope, Call) :-
    goal_form(Body, Scope, Form),
    form_calls(Form, Scope, Call).

form_calls(unknown, _, _) :-
    !,
    instantiation_error(_).
form_calls(collect(_, _, Plain), Scope, Call) :-
    !,
    form_calls(Plain, Scope, Call).
form_calls(own(Goal), Scope, Call) :-
    !,
    Scope = scope(_, _:defines(Trie)),
    functor(Goal, Name, Arity),
    (   ( memberchk(Name, ['$some', '$each', '$constrained', '$collect']) ; sub_atom(Name, 0, _, _, '$proposes ') )
    ->  permission_error(call, sandboxed, Goal)
    ;   trie_insert(Trie, visited(Name, Arity)),
        findall(Body, trie_gen(Trie, body(Name, Arity, Body)), Bodies),
        member(Body, Bodies),
        body_calls(Body, Scope, Call)
    ).
form_calls(prolog(do(_)), scope(Module, _), _) :-
    \+ predicate_property(Module:do(_), defined),
    !,
    fail.
form_calls(Form, scope(Module, _), Module:Goal) :-
    ( Form = prolog(Goal) ; Form = external(Goal) ),
    !.
form_calls(Form, Scope, Call) :-
    ( Form = draw(_, _) ; Form = switch(_, _) ),
    !,
    Scope = scope(_, Defines),
    call(Defines, values(_, _)),
    body_calls(values(_, _), Scope, Call).
form_calls(meta(Goal, _), Scope, Call) :-
    Scope = scope(Module, _),
    predicate_property(Module:Goal, implementation_module(mapita)),
    query_goals(Goal, Module, Goals),
    !,
    asked_calls(Goals, Scope, Call).
form_calls(meta(Goal, Spec), scope(Module, _), Module:Harmless) :-
    Goal =.. [Name|Arguments],
    Spec =.. [_|Modes],
    foldl(harmless_argument, Modes, Arguments, Replaced, []),
    Harmless =.. [Name|Replaced].
form_calls(Form, Scope, Call) :-
    form_part(Form, Part, _),
    body_calls(Part, Scope, Call).

% The goals among the arguments are the program's, and are followed on their own.
harmless_argument(Mode, Argument, [Harmless|Rest], Rest) :-
    (   ( Mode == 0 ; Mode == (^) )
    ->  Harmless = true
    ;   integer(Mode)
    ->  length(Parameters, Mode),
        Harmless = '>>'(Parameters, true)
    ;   Mode == (//)
    ->  must_be(nonvar, Argument),
        Harmless = []
    ;   Harmless = Argument
    ).
