:- module(bddem,
          [ init/1,                     % -Env
            end/1,                      % +Env
            one/2,                      % +Env, ?BDD
            zero/2,                     % +Env, ?BDD
            and/4,                      % +Env, +A, +B, ?BDD
            or/4,                       % +Env, +A, +B, ?BDD
            bdd_not/3,                  % +Env, +A, ?BDD
            or_list/3,                  % +BDDs, +Env, ?BDD
            add_var/4,                  % +Env, +Probabilities, +Rule, -Var
            add_query_var/4,            % +Env, +Probabilities, +Rule, -Var
            equality/4,                 % +Env, +Var, +Value, ?BDD
            make_query_var/3,           % +Env, +Var, ?Constraint
            ret_prob/3,                 % +Env, +BDD, -P
            ret_map_prob/4,             % +Env, +BDD, -P, -State
            map_bdd/4,                  % +Env, +BDD, -P, -State
            mpe_bdd/4,                  % +Env, +BDD, -P, -State
            create_dot/3,               % +Env, +BDD, +File
            create_dot_string/3,        % +Env, +BDD, -String
            onec/2,                     % +Env, ?Pair
            zeroc/2,                    % +Env, ?Pair
            andc/4,                     % +Env, +A, +B, ?Pair
            andcnf/4,                   % +Env, +A, +B, ?Pair
            orc/3,                      % +A, +B, ?Pair
            bdd_notc/3,                 % +Env, +A, ?Pair
            equalityc/4,                % +Env, +Var, +Value, ?Pair
            ret_probc/3,                % +Env, +Pair, -P
            or_listc/3,                 % +Pairs, +Env, ?Pair
            % Not provided: these raise an error that says what to use.
            init_em/1, end_em/1, init_ex/2, end_ex/1, em/9, initial_values/2,
            rand_seed/1, uniform_sample/1, gauss_sample/3, gamma_sample/3,
            dirichlet_sample/2, symmetric_dirichlet_sample/3, discrete_sample/2,
            add_abd_var/4, ret_abd_prob/4,
            add_decision_var/3, probability_dd/3, add_prod/4, add_sum/4, ret_strategy/4,
            debug_cudd_var/2
          ]).
:- set_module(base(system)).
:- use_module('../base/native', [native_define_bdd_predicates/1]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../showing/dot', [diagram_dot/3, write_dot_file/2]).
:- use_module(library(lists), [member/2, nth0/3]).

/** <module> BDDs over random variables, one operation at a time

Environments and BDDs are opaque handles, and equal functions of one
environment have identical handles. A pair is (Env,BDD). Variables and values
count from 0, except in a State, where values count from 1.
*/

:- initialization(native_define_bdd_predicates(bddem), now).

%!  init(-Env:blob) is det.
%!  end(+Env:blob) is det.
%
%   Create an environment, and free it with all its BDDs.

%!  one(+Env:blob, ?BDD:blob) is semidet.
%!  zero(+Env:blob, ?BDD:blob) is semidet.
%!  and(+Env:blob, +A:blob, +B:blob, ?BDD:blob) is semidet.
%!  or(+Env:blob, +A:blob, +B:blob, ?BDD:blob) is semidet.
%!  bdd_not(+Env:blob, +A:blob, ?BDD:blob) is semidet.
%!  or_list(+BDDs:list(blob), +Env:blob, ?BDD:blob) is semidet.
%
%   The Boolean operations. A bound BDD is compared with the result.

%!  add_var(+Env:blob, +Probabilities:list(number), +Rule, -Var:nonneg) is det.
%!  add_query_var(+Env:blob, +Probabilities:list(number), +Rule, -Var:nonneg) is det.
%!  equality(+Env:blob, +Var:nonneg, +Value:nonneg, ?BDD:blob) is semidet.
%!  make_query_var(+Env:blob, +Var:nonneg, ?Constraint:blob) is semidet.
%
%   Variables, and the function "Var takes Value". Constraint is always true.

%!  ret_prob(+Env:blob, +BDD:blob, -P:float) is det.
%!  ret_map_prob(+Env:blob, +BDD:blob, -P:float, -State:list(pair)) is det.
%!  map_bdd(+Env:blob, +BDD:blob, -P:float, -State:list(pair)) is det.
%!  mpe_bdd(+Env:blob, +BDD:blob, -P:float, -State:list(pair)) is det.
%
%   The probability of BDD, and its best State, as sorted Var-Value, over the
%   query variables or over all.

%!  onec(+Env:blob, ?Pair:compound) is semidet.
%!  zeroc(+Env:blob, ?Pair:compound) is semidet.
%!  andc(+Env:blob, +A:compound, +B:compound, ?Pair:compound) is semidet.
%!  andcnf(+Env:blob, +A:compound, +B:compound, ?Pair:compound) is semidet.
%!  orc(+A:compound, +B:compound, ?Pair:compound) is semidet.
%!  bdd_notc(+Env:blob, +A:compound, ?Pair:compound) is semidet.
%!  equalityc(+Env:blob, +Var:nonneg, +Value:nonneg, ?Pair:compound) is semidet.
%!  ret_probc(+Env:blob, +Pair:compound, -P:float) is det.
%!  or_listc(+Pairs:list(compound), +Env:blob, ?Pair:compound) is semidet.
%
%   The same on pairs. andc/4 fails if B is false.

%!  create_dot_string(+Env:blob, +BDD:blob, -String:string) is det.
%!  create_dot(+Env:blob, +BDD:blob, +File:text) is det.
%
%   BDD for Graphviz, with a node per variable and an edge per value.

create_dot_string(Env, BDD, String) :-
    bdd_diagram(Env, BDD, Diagram),
    diagram_dot(Diagram, look(Diagram), String).

create_dot(Env, BDD, File) :-
    create_dot_string(Env, BDD, String),
    write_dot_file(File, String).

look(diagram(_, Nodes), Variable, look(Title, Values, none)) :-
    memberchk(node(_, Variable, Children), Nodes),
    format(string(Title), 'X~d', [Variable]),
    findall(Value-solid, nth0(Value, Children, _), Values).

term_expansion(not_provided(Family, Indicators), Clauses) :-
    findall((Head :- fault(not_provided(Name/Arity, Family))),
            ( member(Name/Arity, Indicators),
              functor(Head, Name, Arity)
            ),
            Clauses).

not_provided(learning, [init_em/1, end_em/1, init_ex/2, end_ex/1, em/9, initial_values/2]).
not_provided(sampling, [ rand_seed/1, uniform_sample/1, gauss_sample/3, gamma_sample/3,
                         dirichlet_sample/2, symmetric_dirichlet_sample/3, discrete_sample/2
                       ]).
not_provided(abduction, [add_abd_var/4, ret_abd_prob/4]).
not_provided(decisions, [add_decision_var/3, probability_dd/3, add_prod/4, add_sum/4, ret_strategy/4]).
not_provided(debugging, [debug_cudd_var/2]).
