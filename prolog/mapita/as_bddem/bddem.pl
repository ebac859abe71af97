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
            init_em/1,                  % -Context
            end_em/1,                   % +Context
            init_ex/2,                  % +Context, -Env
            end_ex/1,                   % +Context
            initial_values/2,           % +Context, +Alpha
            em/9,                       % +Context, +Rules, +Examples, +Gain, +RelativeGain, +Rounds, -LL, -Params, -Probs
            add_abd_var/4,              % +Env, +Weights, +Rule, -Var
            ret_abd_prob/4,             % +Env, +BDD, -P, -Explanations
            add_decision_var/3,         % +Env, +Rule, -Var
            probability_dd/3,           % +Env, +BDD, -Sum
            add_prod/4,                 % +Env, +Sum, +Utility, -Product
            add_sum/4,                  % +Env, +A, +B, -Sum
            ret_strategy/4,             % +Env, +Sum, -Rules, -Value
            rand_seed/1,                % +Seed
            uniform_sample/1,           % -Value
            gauss_sample/3,             % +Mean, +Variance, -Value
            gamma_sample/3,             % +Shape, +Scale, -Value
            dirichlet_sample/2,         % +Shapes, -Value
            symmetric_dirichlet_sample/3, % +Shape, +Count, -Value
            discrete_sample/2,          % +Weights, -Value
            debug_cudd_var/2
          ]).
:- set_module(base(system)).
:- use_module('../base/native', [native_define_bdd_predicates/1]).
:- use_module('../base/errors', [fault/1]).
:- use_module('../showing/dot', [diagram_dot/3, write_dot_file/2]).
:- use_module(library(error), [must_be/2, type_error/2]).
:- use_module(library(lists), [append/3, member/2, nth0/3]).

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

%!  init_em(-Context:blob) is det.
%!  end_em(+Context:blob) is det.
%!  init_ex(+Context:blob, -Env:blob) is det.
%!  end_ex(+Context:blob) is det.
%!  initial_values(+Context:blob, +Alpha:number) is det.
%!  em(+Context:blob, +Rules:list, +Examples:list, +Gain:number, +RelativeGain:number, +Rounds:integer,
%!     -LogLikelihood:float, -Parameters:list, -Probabilities:list(float)) is det.
%
%   Learning. An example lives as long as its BDD is referred to, so nothing needs ending.

%!  add_abd_var(+Env:blob, +Weights:list(number), +Rule, -Var:nonneg) is det.
%!  ret_abd_prob(+Env:blob, +BDD:blob, -P:float, -Explanations:list(list(pair))) is det.
%!  add_decision_var(+Env:blob, +Rule:nonneg, -Var:nonneg) is det.
%
%   Abducibles and decisions are taken by their value 0.

%!  probability_dd(+Env:blob, +BDD:blob, -Sum:compound) is det.
%!  add_prod(+Env:blob, +Sum:compound, +Utility:number, -Product:compound) is det.
%!  add_sum(+Env:blob, +A:compound, +B:compound, -Sum:compound) is det.
%!  ret_strategy(+Env:blob, +Sum:compound, -Rules:list(nonneg), -Value:float) is det.
%
%   Weighted sums of BDDs, and the rules of the decisions under which one is largest.

probability_dd(Env, BDD, sum([BDD-1.0])) :-
    and(Env, BDD, BDD, _).

add_prod(_, Sum, Utility, sum(Scaled)) :-
    terms(Sum, Terms),
    must_be(number, Utility),
    findall(BDD-Product, ( member(BDD-Weight, Terms), Product is Weight*Utility ), Scaled).

add_sum(_, A, B, sum(Terms)) :-
    terms(A, First),
    terms(B, Second),
    append(Second, First, Terms).

ret_strategy(Env, Sum, Rules, Value) :-
    ( Sum == [] -> Terms = [] ; terms(Sum, Terms) ),
    best_decisions(Env, Terms, Rules, Value).

terms(Sum, Terms) :-
    ( subsumes_term(sum(_), Sum) -> Sum = sum(Terms), must_be(list(pair), Terms) ; type_error(sum_of_bdds, Sum) ).

%!  rand_seed(+Seed:integer) is det.
%!  uniform_sample(-Value:float) is det.
%!  gauss_sample(+Mean:number, +Variance:number, -Value:float) is det.
%!  gamma_sample(+Shape:number, +Scale:number, -Value:float) is det.
%!  dirichlet_sample(+Shapes:list(number), -Value:list(float)) is det.
%!  symmetric_dirichlet_sample(+Shape:number, +Count:nonneg, -Value:list(float)) is det.
%!  discrete_sample(+Weights:list(number), -Value:nonneg) is det.
%
%   Each thread has a generator of its own, apart from Prolog's.

symmetric_dirichlet_sample(Shape, Count, Value) :-
    must_be(positive_integer, Count),
    findall(Shape, between(1, Count, _), Shapes),
    dirichlet_sample(Shapes, Value).

%!  debug_cudd_var(+Env:blob, -Unused) is det.
%
%   Raises an error, as there is no CUDD here.

debug_cudd_var(_, _) :-
    fault(not_provided(debug_cudd_var/2, debugging)).
