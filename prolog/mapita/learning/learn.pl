:- module(mapita_learn,
          [ learned_parameters/4,       % +Context, +Given, -Parameters, +Options
            learn_model/5,              % +Context, ?Files, +Cases, +Options, -Model
            model_parameters/2          % +Model, -Parameters
          ]).
:- set_module(base(system)).
:- use_module('../base/lookups', [pairs_trie/2]).
:- use_module(saving, [check_target/3, learned_texts/3, model_files/3, model_paths/3, save_model/3]).
:- use_module(reloading, [check_new_module/2, load_learned/3]).
:- use_module(rewriting, [learnable_clauses/2]).
:- use_module('../asking/cases', [with_cases/6, row_labels/3]).
:- use_module('../asking/names', [model_names/3, names_module/2]).
:- use_module('../asking/observables', [new_observables/1, listed_observables/3, derive_observables/5, warn_of_underived/1]).
:- use_module('../asking/options', [checked_options/3, option_or/3, request_limits/2, unify_outputs/2]).
:- use_module('../asking/predicates', [given_cases/2]).
:- use_module('../base/errors', [fault/1, fault/2]).
:- use_module('../base/guard', [with_guard/2]).
:- use_module('../base/items', [item/3]).
:- use_module('../base/native', [native_learner/4, native_learn/4, native_learned/2, native_network/2, native_node/4, native_parents/3,
                                 native_table/3]).
:- use_module('../base/output', [check_not_input/2]).
:- use_module('../base/wording', [users_names/2]).
:- use_module('../deriving/grounding',
              [with_grounding/5, grounding_variable/3, grounding_row/4, grounding_controls/2, grounding_handle/2, naming_loops/2]).
:- use_module('../reading/learnable', [starting_numbers/3, with_open_starts/1, mark_keys/2]).
:- use_module('../reading/networks', [module_network/2, module_is_markov/1, with_starting_network/3]).
:- use_module('../translating/program', [program_module/2]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [append/3, intersection/3, member/2, subtract/3]).
:- use_module(library(pairs), [group_pairs_by_key/2, pairs_keys/2, pairs_keys_values/3, pairs_values/2]).

/** <module> Learning the numbers of a program and of its networks

A Model is model(Clauses, Network, Outputs). Clauses holds learned(Clause, Start, Seen), with the
Keys-Numbers that the cases reached, and Clause as learnable_clauses/2 has it. Network may be `none`.
*/

:- meta_predicate
    with_start(+, +, 0),
    before_any_fit(0).

%!  learned_parameters(+Context:atom, +Given, -Parameters:list, +Options:list) is semidet.

learned_parameters(Context, Cases, Parameters, Given) :-
    checked_options(learn, Given, Options),
    given_cases(Cases, Table),
    learn_model(Context, _, Table, Options, Model),
    model_parameters(Model, Parameters),
    Model = model(_, _, Outputs),
    unify_outputs(Options, Outputs).

%!  learn_model(+Context:atom, ?Files:list, +Cases:compound, +Options:list, -Model:compound) is det.
%
%   Cases is as for with_cases/6, and Files as model_files/3 gives them. A time limit, or the exception
%   `mapita_interrupt`, leaves the best model so far.

learn_model(Context, Files, Given, Options, Model) :-
    request_limits(Options, Limits),
    program_module(Context, Module),
    model_names(Module, Limits, Names),
    new_observables(Observables),
    ( var(Files) -> model_files(Module, [], Files) ; true ),
    option_or(from_scratch(FromScratch), Options, false),
    ( memberchk(weights(Column), Options) -> Weights = named(Column) ; Weights = default ),
    with_guard(Context,
               with_start(Module, FromScratch,
                          ( forall(memberchk(output(Target), Options), check_output(Module, Files, Target, Given)),
                            forall(memberchk(module(New), Options), check_new_module(Module, New)),
                            before_any_fit(with_cases(Names, weighted(Weights, Given), Observables, Limits, Cases,
                                                      fitted_model(Names, Cases, Observables, [limits(Limits)|Options], Model)))
                          ))),
    forall(memberchk(output(Target), Options), save_model(Files, Model, Target)),
    forall(memberchk(module(New), Options), ( learned_texts(Files, Model, Texts), load_learned(Module, Texts, New) )).

with_start(Module, false, Goal) :-
    !,
    with_starting_network(Module, false, Goal).
with_start(Module, true, Goal) :-
    with_open_starts(with_starting_network(Module, true, Goal)).

check_output(Module, Files, Target, Given) :-
    check_target(Module, Files, Target),
    model_paths(Files, Target, Paths),
    findall(File, ( Given = source(File, _) ; Given = file(Spec), absolute_file_name(Spec, File, [access(read)]) ), Inputs),
    forall(member(Path, Paths), check_not_input(Path, Inputs)).

fitted_model(Names, Cases, Observables, Options, Model) :-
    names_module(Names, Module),
    forall(module_is_markov(Module), fault(learning_markov)),
    ( module_network(Module, Network) -> true ; Network = none ),
    learnable_clauses(Module, Clauses),
    listed_observables(Observables, Listed, Settings),
    ( Settings = settings() -> true ; fault(learning_interventions) ),
    with_grounding(Module, task(none, []), [learning(true)|Options], derive(Names, Listed, Atoms),
                   learn(job(Module, Clauses, Network, Cases, Atoms), Options, Model)).

% If the time limit or an interrupt ends Goal, the user is told that there is no model yet.
before_any_fit(Goal) :-
    catch(Goal, Ball, stopped_early(Ball)).

stopped_early(Ball) :-
    (   Ball == mapita_interrupt
    ->  print_message(error, mapita(interrupted_before_fit)),
        throw(Ball)
    ;   subsumes_term(error(resource_error(time), mapita_stage(_)), Ball)
    ->  Ball = error(Formal, mapita_stage(Stage)),
        throw(error(Formal, mapita_stage(learn(Stage))))
    ;   throw(Ball)
    ).

derive(Names, Listed, Atoms, G) :-
    derive_observables(G, Names, Listed, Atoms, Underived),
    warn_of_underived(Underived).

learn(job(Module, Clauses, Network, Cases, Atoms), Options, model(Learned, Tables, Outputs), G) :-
    check_switches(G, Module, Clauses-Network, Options),
    option_or(null_head(NullHead), Options, false),
    findall((Id-Keys)-Variable, keyed_variable(G, Clauses, Variable, Id, Keys), Pairs),
    keysort(Pairs, Sorted),
    group_pairs_by_key(Sorted, Grouped),
    maplist(clause_start(NullHead), Clauses, StartPairs),
    pairs_trie(StartPairs, Starts),
    maplist(group(Starts), Grouped, Groups),
    findall(row(Variable, Node, Row), grounding_row(G, Variable, Node, Row), Rows),
    grounding_handle(G, Handle),
    native_learner(Handle, Atoms, parameters(Network, Groups, Rows), Learner),
    best_fit(G, Learner, Cases, Options, fit(Status, LogLikelihood, Rounds, Impossible, Distributions, Tables, Nodes)),
    pairs_keys(Grouped, Names),
    results_by_clause(Names, Distributions, Results),
    maplist(learned_clause(Starts, Results), Clauses, Learned),
    warn_of_unreached(Clauses, Results, Network, Nodes),
    warn_of_skipped(Impossible, Cases, StartPairs, Skipped),
    Outputs = [status(Status), log_likelihood(LogLikelihood), rounds(Rounds), skipped(Skipped)].

% Switches are not learned. They may still be scored, or stand beside numbers that are.
check_switches(G, Module, Learnable, Options) :-
    findall(Switch, reached_switch(G, Module, Switch), Reached),
    sort(Reached, Switches),
    (   ( Switches == [] ; memberchk(iterations(0), Options) )
    ->  true
    ;   Learnable == []-none
    ->  fault(unlearned_switches(Switches))
    ;   print_message(warning, mapita(unlearned_switches(Switches)))
    ).

reached_switch(G, Module, Switch) :-
    \+ \+ item(Module, rule(values(_, _), _), _),
    grounding_variable(G, _, choice(_, _, spread('$msw'(Switch, _, _), _, _, _), _, _)).

best_fit(G, Learner, cases(Cases, _, _, _), Options, Fit) :-
    em_options(Options, EmOptions),
    grounding_controls(G, Controls),
    catch(naming_loops(G, native_learn(Learner, Controls, Cases, EmOptions)), Stop, may_stop(Stop)),
    ( native_learned(Learner, Fit) -> true ; throw(Stop) ).

may_stop(Ball) :-
    (   ( Ball == mapita_interrupt ; subsumes_term(error(resource_error(time), _), Ball) )
    ->  true
    ;   throw(Ball)
    ).

keyed_variable(G, Clauses, Variable, Id, Keys) :-
    Clauses = [_|_],
    grounding_variable(G, Variable, choice(_, _, computed(_, Marks, learned(Id)), _, _)),
    mark_keys(Marks, Keys),
    (   ground(Keys)
    ->  true
    ;   memberchk(clause(Id, _, _, _, Where), Clauses),
        fault(unbound_key, Where)
    ).

% The second start shows which impossible cases the option null_head would keep.
clause_start(NullHead, clause(Id, _, Marks, _, _), Id-start(Numbers, WithNullHead)) :-
    starting_numbers(Marks, NullHead, Numbers),
    starting_numbers(Marks, true, Pairs),
    pairs_keys(Pairs, WithNullHead).

group(Starts, (Id-_)-Variables, group(Numbers, WithNullHead, Variables)) :-
    trie_lookup(Starts, Id, start(Numbers, WithNullHead)).

% Results maps the Id of a clause to a list of (Keys-Numbers)-IsReached.
results_by_clause(Names, Distributions, Results) :-
    pairs_keys_values(Named, Names, Distributions),
    findall(Id-((Keys-Numbers)-IsReached), member((Id-Keys)-(Numbers-IsReached), Named), Pairs),
    group_pairs_by_key(Pairs, Grouped),
    pairs_trie(Grouped, Results).

learned_clause(Starts, Results, Clause, learned(Clause, Start, Seen)) :-
    arg(1, Clause, Id),
    trie_lookup(Starts, Id, start(Numbers, _)),
    pairs_keys(Numbers, Start),
    ( trie_lookup(Results, Id, Found) -> pairs_keys(Found, Seen) ; Seen = [] ).

warn_of_unreached(Clauses, Results, Network, Nodes) :-
    forall(( member(clause(Id, Atoms, _, _, Where), Clauses), \+ ( trie_lookup(Results, Id, Found), memberchk(_-true, Found) ) ),
           print_message(warning, mapita(unreached_clause(Atoms, Where)))),
    ( Nodes == [] -> Blank = [] ; native_network(Network, blank_nodes(Blank)) ),
    intersection(Nodes, Blank, Uniform),
    subtract(Nodes, Blank, Kept),
    warn_of_tables(Network, Kept, kept),
    warn_of_tables(Network, Uniform, uniform).

warn_of_tables(Network, Nodes, Outcome) :-
    findall(Name, ( member(Node, Nodes), native_node(Network, Node, Name, _) ), Names),
    forall(Names = [_|_], print_message(warning, mapita(unreached_tables(Names, Outcome)))).

warn_of_skipped(skipped(NeedingNullHeads, Others, TablesHaveZeros), Cases, StartPairs, Skipped) :-
    pairs_values(StartPairs, Starts),
    (   (   TablesHaveZeros == true
        ;   member(start(Numbers, _), Starts),
            member(Start-given, Numbers),
            Start =:= 0
        )
    ->  Why = zero_or_rules
    ;   Why = rules
    ),
    forall(( member(Unsorted-Cause, [NeedingNullHeads-null_head, Others-Why]), sort(Unsorted, Rows), Rows = [_|_] ),
           ( row_labels(Cases, Rows, Labels), print_message(warning, mapita(skipped_cases(Labels, Cause))) )),
    append(NeedingNullHeads, Others, All),
    sort(All, Skipped).

em_options(Options, em_options(Rounds, Gain, Relative, PseudoCount, PriorWeight, Restarts, Seed)) :-
    option_or(iterations(Rounds), Options, 10000),
    ( memberchk(tolerance(Gain), Options) -> Relative = 0 ; Gain-Relative = 1.0e-9-1.0e-8 ),
    option_or(pseudo_count(PseudoCount), Options, 0),
    option_or(prior_weight(PriorWeight), Options, 0),
    option_or(restarts(Restarts), Options, 0),
    option_or(seed(Seed), Options, 0).

%!  model_parameters(+Model:compound, -Parameters:list) is det.
%
%   Each is clause(File:Line, Heads, Body) with Atom:Probability, or table(Variable, States, Parents, Rows).
%   A decision has none.

model_parameters(model(Clauses, Network, _), Parameters) :-
    findall(Parameter, ( clause_parameter(Clauses, Parameter) ; table_parameter(Network, Parameter) ), Parameters).

clause_parameter(Clauses, clause(Where, Heads, Shown)) :-
    member(learned(clause(_, Atoms, Marks, Body, Where), Start, Seen), Clauses),
    mark_keys(Marks, Keys),
    ( Seen == [] -> Numbers = Start ; member(Keys-Numbers, Seen) ),
    users_names(Atoms-Body, Named-Shown),
    heads(Named, Numbers, Heads).

heads([], _, []).
heads([Atom|Atoms], [P|Numbers], [Atom:P|Heads]) :-
    heads(Atoms, Numbers, Heads).

table_parameter(Network, table(Name, States, Parents, Rows)) :-
    Network \== none,
    native_network(Network, network(Count, _, _, _)),
    native_network(Network, decisions(Pairs)),
    pairs_trie(Pairs, Decisions),
    Last is Count - 1,
    between(0, Last, Node),
    \+ trie_lookup(Decisions, Node, _),
    native_node(Network, Node, Name, StateTerm),
    StateTerm =.. [_|States],
    native_parents(Network, Node, Nodes),
    native_table(Network, Node, Rows),
    findall(Parent, ( member(Other, Nodes), native_node(Network, Other, Parent, _) ), Parents).
