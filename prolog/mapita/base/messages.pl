:- module(mapita_messages,
          [ error_text//2,              % +Formal, ?Context
            message_text//1             % +Message
          ]).
:- set_module(base(system)).
:- use_module(wording, [term_text/2, log_probability_text/2, users_names/2]).
:- use_module(items, [item/3, item_head/2]).
:- use_module(library(apply), [maplist/2, maplist/3]).
:- use_module(library(lists), [append/3]).

/** <module> The wording of all errors, warnings and progress lines
*/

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
    cause(Plain).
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

place(File:Line) --> !, [ '~w:~d: '-[File, Line] ].
place(_) --> [].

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

term(Term) -->
    { term_text(Term, Text) },
    [ '~w'-[Text] ].

% Loading
cause(not_built(Arch)) -->
    [ 'mapita has no foreign library for ~w. '-[Arch] ], build_advice.
cause(not_loadable(Why)) -->
    { Why = shared_object(_, Text) -> true ; Text = Why },
    [ 'The foreign library of mapita cannot be loaded here: ~w.'-[Text], nl ], build_advice.
cause(outside_section) -->
    [ 'This is a probabilistic clause, but no LPAD section is open.', nl,
      'Put the program between ":- begin_lpad." and ":- end_lpad.", after ":- pita."' ].
cause(no_program(Module)) -->
    [ 'No probabilistic program is loaded in module ~q.'-[Module], nl,
      'A file needs ":- pita." and its clauses between ":- begin_lpad." and ":- end_lpad."' ].
cause(syntax_error) -->
    [ 'A syntax error here dropped a clause, so the program gives no answers. Mend it and load the file again' ].
cause(bad_head(Head)) -->
    term(Head), [ ' cannot be the head of a clause' ].
cause(missing_annotation(Head)) -->
    [ 'The head ' ], term(Head), [ ' needs a probability, as every head of a disjunction does' ].
cause(bad_goal(Goal)) -->
    term(Goal), [ ' is not a goal' ],
    (   { is_list(Goal) }
    ->  [ '. Write a conjunction as (A, B), not as a list' ]
    ;   []
    ).
cause(bad_indicator(Spec)) -->
    [ 'Expected Name/Arity, found ' ], term(Spec).
cause(moded_table(Spec)) -->
    [ 'Moded tabling, as in ' ], term(table(Spec)), [ ', has no meaning in an LPAD section.', nl,
      'Define that predicate outside the section and call it with db/1' ].
% Probabilities
cause(not_a_probability(Annotation)) -->
    term(Annotation), [ ' is not a probability: expected a number or an arithmetic expression' ],
    annotation_hint(Annotation).
cause(unbound_probability(Annotation)) -->
    [ 'The probability ' ], term(Annotation), [ ' is still unbound at the end of the body' ].
cause(probability_out_of_range(Value)) -->
    [ 'The probability ~w is not between 0 and 1'-[Value] ].
cause(sum_above_one(Sum)) -->
    [ 'The probabilities of the heads sum to ~15g, which is more than 1'-[Sum] ].
cause(bad_spread(Spread)) -->
    term(Spread), [ ' is not a distribution.', nl,
      'Write uniform(Variable, [Value, ...]) or discrete(Variable, [Value:Probability, ...])' ].
cause(not_ground(Atom)) -->
    [ 'The uncertain atom ' ], term(Atom), [ ' still has a variable when its clause is chosen.', nl,
      'Each grounding is a random variable of its own: bind it in the call or in the body' ].
cause(single_var_differs([Atom|_])) -->
    [ 'With single_var, all groundings of the clause for ' ], term(Atom),
    [ ' share one variable, so their probabilities cannot differ' ].
% Bodies
cause(not_certain(Indicator, cut)) -->
    !,
    [ 'A cut after the uncertain ~q has no meaning, as it would apply in some worlds only.'-[Indicator], nl,
      'Use \\+ or an if-then-else' ].
cause(not_certain(Indicator, under(Caller))) -->
    !,
    [ '~q cannot run over the uncertain ~q, whose solutions differ from world to world.'-[Caller, Indicator], nl,
      'Use recursion, forall/2, \\+, findall/3, aggregate_all/3 or a nested prob/2' ].
cause(not_certain(Indicator, _)) -->
    [ 'The uncertain ~q is called from a meta-predicate, or before a cut, where it has no meaning'-
      [Indicator] ].
cause(collects_itself(Indicator, Caller)) -->
    [ '~q calls itself through ~q with the same arguments, which never ends'-[Indicator, Caller] ].
cause(collects_own_result(Goal)) -->
    [ 'The solutions of ' ], term(Goal), [ ' depend on the findall/3 or its like that collects them, which has no meaning' ].
cause(too_many_lists(Goal)) -->
    [ 'The solutions of ' ], term(Goal), [ ' make too many different lists for findall/3 and its like.', nl,
      'Use aggregate_all/3 with count, sum, max or min, which lists no subsets' ].
cause(bad_aggregate(Goal)) -->
    term(Goal), [ ' is over an uncertain goal, and then takes count, sum, max, min, bag or set' ].
cause(uncertain_clause(Indicator)) -->
    [ 'clause/2 cannot show ~q, which has uncertain clauses. Call it, or keep its rules as facts'-[Indicator] ].
cause(too_deep(What, Limit, Growth)) -->
    [ 'The ~w are nested deeper than the depth_limit of ~D'-[What, Limit] ],
    news(Growth).
cause(unbound_lists(Name)) -->
    [ '~w over an uncertain goal needs a list of known length'-[Name] ].
cause(undefined(Loop)) -->
    { length(Loop, Count),
      Shown is min(Count, 4),
      length(First, Shown),
      append(First, _, Loop),
      maplist(term_text, First, Texts),
      atomic_list_concat(Texts, ', ', Text)
    },
    [ 'In some world the query is neither true nor false: it depends on a loop through negation.', nl,
      'On the loop: ~w'-[Text] ].
cause(unknown_switch(Switch)) -->
    [ 'The switch ' ], term(Switch), [ ' has no values/2 clause with a list of values' ].
cause(unbound_switch(Switch)) -->
    [ 'The switch ' ], term(Switch), [ ' must be ground when msw/2 is called' ].
cause(bad_switch(Switch)) -->
    [ 'set_sw/2 for ' ], term(Switch), [ ' needs one probability per value, with a sum of 1' ].
% Queries
cause(impossible_evidence(Evidence)) -->
    [ 'The evidence ' ], term(Evidence), [ ' is impossible, so nothing has a probability given it' ].
cause(unknown_option(Option, Names)) -->
    { atomic_list_concat(Names, ', ', Known) },
    [ 'Unknown option ' ], term(Option), [ '. The options are ~w'-[Known] ].
cause(not_an_action(Indicator)) -->
    [ 'do/1 cannot set ~q. Declare it in the program with ":- action ~q."'-[Indicator, Indicator] ].
cause(conflicting_interventions(Atom)) -->
    [ 'do/1 makes ' ], term(Atom), [ ' both true and false' ].
cause(undecided(Decision)) -->
    [ 'The query depends on the decision ' ], term(Decision),
    [ '. Use dt_solve/2, or fix it with do/1 in the evidence' ].
cause(bad_utility(Atom, Utility)) -->
    [ 'The utility of ' ], term(Atom), [ ' must be a finite number, not ' ], term(Utility).
% The command
cause(usage(Text)) -->
    [ '~w. See mapita --help'-[Text] ].
cause(unwritable(File, Why)) -->
    [ 'Cannot write ~w: ~w'-[File, Why] ].
cause(unspellable(File)) -->
    [ 'That format cannot spell all the names in ~w. XMLBIF can: give the output a name in .xmlbif'-[File] ].
cause(changed_source(File)) -->
    [ 'Cannot put the learned numbers into ~w: its text does not show the clauses that were loaded'-[File] ].
cause(unknown_name(Text)) -->
    [ 'The model has no variable and no atom ~w'-[Text] ].
cause(not_learned) -->
    [ 'This clause has a number that is still to be learned. Run mapita learn, or learn_parameters/3,', nl,
      'and load the model that it writes'
    ].
cause(unbound_key) -->
    [ 'In t(Start, X, ...), the clause must bind X, since each value has a number of its own' ].
cause(learning_markov) -->
    [ 'A Markov network has no conditional tables, so it cannot be learned' ].
cause(unreadable(File, Why)) -->
    [ 'Cannot read ~w: ~w'-[File, Why] ].
cause(bad_table(File, Why)) -->
    [ 'Cannot read ~w: '-[File] ], table_fault(Why).
cause(broken_file(Why)) -->
    [ 'A file could not be read or written: ~w'-[Why] ].
cause(markov(What)) -->
    [ 'A Markov network cannot ~w'-[What] ].
cause(bad_likelihood(Chance)) -->
    [ 'The chance of a report must be a number from 0 to 1, not ' ], term(Chance).
cause(halted) -->
    [ 'The program called halt, so there is no answer' ].
cause(lone_variable) -->
    [ 'A variable stands only on the left of =, where it is bound and never used.', nl,
      'For a variable of the network, write value(''Name'', State)' ].
cause(problog(Construct)) -->
    { problog_refusal(Construct, Name, Way) },
    [ 'Not supported: ProbLog''s ~w. ~w'-[Name, Way] ].
cause(bad_network(Cause)) -->
    [ 'Cannot read this network: ~w'-[Cause] ].
cause(unknown_variable(Name)) -->
    [ 'The network has no variable ~w'-[Name] ].
cause(unknown_state(Name, State, States)) -->
    { atomic_list_concat(States, ', ', Text) },
    [ 'The variable ~w has no state ~w. Its states are ~w'-[Name, State, Text] ].
cause(evidence_with_decisions) -->
    [ 'mapita dt takes no evidence. Write what is known as facts, in place of evidence/1,2' ].
cause(bad_truth(Evidence)) -->
    [ 'The second argument of ' ], term(Evidence), [ ' must be true or false' ].
cause(no_graphviz) -->
    [ 'SVG needs the dot program of Graphviz, which is missing or failed' ].
% Beside cplint
cause(not_provided(Indicator, Family)) -->
    [ 'mapita''s library(bddem) does not provide ~q.'-[Indicator], nl ],
    instead(Family).
cause(unsaved_handle) -->
    [ 'A BDD or an environment lasts only as long as its process, and cannot be saved' ].
cause(too_late(Library, File)) -->
    [ 'It is too late to choose mapita''s library(~w): ~w is already loaded.'-[Library, File], nl,
      'Restart Prolog and opt in before anything loads cplint' ].
cause(internal(Text)) -->
    [ 'Internal error in mapita: ~w'-[Text] ].

table_fault(refused(Line, Cause)) -->
    [ 'line ~d: ~w'-[Line, Cause] ].
table_fault(bad_row(Row, Cause)) -->
    [ 'row ~d: ~w'-[Row, Cause] ].
table_fault(no_column(Names)) -->
    { atomic_list_concat(Names, ', ', Text) },
    [ 'no column is named after a variable or an atom of the model. Its first row is ~w'-[Text] ].
table_fault(bad_example(Number, Term)) -->
    [ 'example ~d has '-[Number] ], term(Term), [ ', which is no evidence/1,2 on a ground atom of the model' ].
table_fault(example_syntax(Number, Line)) -->
    [ 'example ~d has a syntax error in line ~d'-[Number, Line] ].
table_fault(no_header) -->
    [ 'it has no header' ].
table_fault(unclear_header(Row)) -->
    [ 'row ~d may be a title or the header. Take the title out, or give every column a name'-[Row] ].
table_fault(width(Row, Found, Wanted)) -->
    [ 'row ~d has ~d fields, and the header has ~d'-[Row, Found, Wanted] ].
table_fault(units(Row)) -->
    [ 'row ~d looks like a row of units or a second header, as it has text above columns of numbers. Take it out'-[Row] ].

build_advice -->
    [ 'Install the source pack, which builds it with cargo, or run make in a checkout' ].

problog_refusal(python, 'Python modules', 'Write the predicate in Prolog, or save its results and read them with csv_load/2').
problog_refusal(sqlite, 'SQLite', 'Export each table as CSV with a header, and read it with csv_load/2').
problog_refusal(aggregate, 'aggregate syntax, such as sum<X>', 'Write total(S) :- aggregate_all(sum(X), Goal, S)').
problog_refusal(distribution, 'distributional clauses, written with ~', 'For a list of values, use a head with uniform/2 or discrete/2').
problog_refusal(library(scope), 'scopes', 'Give each predicate the scope as a first argument') :- !.
problog_refusal(library(Name), library(Name), 'Leave the directive out, and use Prolog''s own predicates').

annotation_hint(Annotation) -->
    { compound(Annotation),
      compound_name_arity(Annotation, Name, _),
      memberchk(Name, [gaussian, normal, uniform_dens, uniform, beta, gamma, dirichlet, poisson,
                       binomial, geometric, exponential])
    },
    !,
    [ '. Of the named distributions, only uniform/2, discrete/2 and finite/2 over a list are supported' ].
annotation_hint(Annotation) -->
    { compound(Annotation), \+ current_arithmetic_function(Annotation) },
    !,
    [ '. If this is one of ProbLog''s scopes, which are not supported, make the scope a first argument' ].
annotation_hint(_) --> [].

instead(debugging) -->
    [ 'To look at a BDD, use create_dot/3' ].

exhausted(memory, endless(Growth)) -->
    !,
    [ 'The derivation is endless, and would fill the memory' ], news(Growth), [ '.', nl,
      'Give that recursion a test that ends it, or cut it short with set_pita(depth_bound, true)' ].
exhausted(memory, derive(Growth)) -->
    !,
    [ 'Out of memory while deriving the ground program' ], news(Growth), [ '.', nl,
      'The derivation may be endless. set_pita(depth_limit, N) stops one sooner, and', nl,
      'set_pita(depth_bound, true) cuts it short. If it is only large, raise the Prolog flags', nl,
      'mapita_memory_limit, stack_limit and table_space' ].
exhausted(memory, Stage) -->
    [ 'Out of memory while ' ], activity(Stage), [ '.', nl,
      'Raise the Prolog flag mapita_memory_limit, ask about fewer atoms, or give map/4 a', nl,
      'time_limit or memory_limit to get the best answer that is found within it' ].
exhausted(time, Stage) -->
    [ 'The time limit ran out while ' ], activity(Stage), [ ', before any answer was found' ].
exhausted(bdd_variables, _) -->
    [ 'The BDD package holds at most 65,533 Boolean variables.', nl,
      'The default method of library(mapita) has no such limit' ].

activity(derive) --> [ 'deriving the ground program' ].
activity(derive(Growth)) --> activity(derive), news(Growth).
activity(simplify) --> [ 'simplifying the ground program' ].
activity(compile) --> [ 'planning a tree or compiling a diagram' ].
activity(search) --> [ 'computing the answer' ].

%!  message_text(+Message:callable)// is det.

message_text(missing_pita) -->
    [ '":- pita." is missing before ":- begin_lpad." The section is loaded all the same' ].
message_text(no_map_query) -->
    [ 'No clause is marked map_query and nothing is queried, so there is nothing to choose.', nl,
      'Mark some, give --query GOAL, or use mapita mpe' ].
message_text(unopened_section) -->
    [ '":- end_lpad." has no ":- begin_lpad." before it' ].
message_text(unknown_directive(Indicator, Where)) -->
    place(Where),
    [ 'This directive calls ~q, which is not defined. It is read as a constraint for abduction'-[Indicator] ].
message_text(unknown_encoding(Where)) -->
    place(Where),
    [ 'The encoding of this file cannot be told: this line is not UTF-8. It is read as ISO Latin-1.', nl,
      'Save the file as UTF-8, or start it with ":- encoding(iso_latin_1)."' ].
message_text(translated_clause(Name/Arity, Where)) -->
    { Own is Arity - 2,
      functor(Head, Name, Own),
      numbervars(Head, 0, _)
    },
    place(Where),
    [ 'clause/2 finds nothing for ~q, which is cplint''s translation of ~q. Ours is private.'-[Name/Arity, Name/Own], nl,
      'For each instance with its probability, call prob(~W, P) in its place'-
      [Head, [quoted(true), numbervars(true)]] ].
message_text(latin_text(Where)) -->
    place(Where),
    [ 'This line is not UTF-8. The file is read in the encoding ISO Latin-1: if that is wrong, save it as UTF-8' ].
message_text(copied_columns(Names)) -->
    { atomic_list_concat(Names, ', ', Text) },
    [ 'These columns name nothing in the model, and are not evidence: ~w'-[Text] ].
message_text(blank_rows(Count)) -->
    [ 'Rows with no text that were passed over: ~D'-[Count] ].
message_text(unreached_clause(Atoms, File:Line)) -->
    { users_names(Atoms, Shown), maplist(term_text, Shown, Texts), atomic_list_concat(Texts, '; ', Heads) },
    [ '~w:~w: No case depends on this clause for ~w, so it keeps its starting numbers'-[File, Line, Heads] ].
message_text(unreached_tables(Names)) -->
    { some_of(Names, Text) },
    [ 'No case depends on these variables, so their tables stay as they are: ~w'-[Text] ].
message_text(skipped_cases(Rows)) -->
    { some_of(Rows, Text) },
    [ 'The cases in these rows are impossible whatever is learned, and are left out: ~w'-[Text] ].
message_text(learned(Status, Rounds, Fit)) -->
    { memberchk(Status-Why, [converged-'Converged', iterations-'Ended', stopped-'Stopped']) },
    [ '~w after round ~D, with a log-likelihood of ~10g'-[Why, Rounds, Fit] ].
message_text(progress(Elapsed, _, rounds(Rounds, Fit))) -->
    !,
    [ 'mapita: ~0f s, ~D rounds, log-likelihood ~10g'-[Elapsed, Rounds, Fit] ].
message_text(progress(Elapsed, _, cases(Done, All))) -->
    !,
    [ 'mapita: ~0f s, ~D of ~D cases answered'-[Elapsed, Done, All] ].
message_text(progress(Elapsed, Stage, News)) -->
    [ 'mapita: ~0f s, '-[Elapsed] ],
    activity(Stage),
    news(News).

news(none) --> [].
news(best(Lower, Upper)) -->
    bound('best so far', Lower),
    bound('at most', Upper).
news(between(Low, High)) -->
    { maplist(wide_text, [Low, High], Texts) },
    [ '; between ~w and ~w'-Texts ].
news(calls(Indicator, Goals)) -->
    { maplist(short_text, Goals, Texts0),
      ( Texts0 = [A, B, C, Last] -> Texts = [A, B, C, '...', Last] ; Texts = Texts0 ),
      atomic_list_concat(Texts, ', ', Text)
    },
    [ '; ~q goes on as ~w'-[Indicator, Text] ].

wide_text(zero, "0").
wide_text(wide(_, Logarithm), Text) :-
    log_probability_text(Logarithm, Text).

short_text(Goal, Text) :-
    copy_term_nat(Goal, Copy),
    term_variables(Copy, Variables),
    maplist(=('$VAR'('_')), Variables),
    format(string(Text), '~W', [Copy, [quoted(true), numbervars(true), max_depth(10)]]).

bound(Name, wide(_, Logarithm)) -->
    !,
    { log_probability_text(Logarithm, Text) },
    [ '; ~w ~w'-[Name, Text] ].
bound(_, _) --> [].

some_of(Items, Text) :-
    length(Items, Count),
    (   Count > 30
    ->  length(First, 20),
        append(First, _, Items),
        More is Count - 20,
        atomic_list_concat(First, ', ', Start),
        format(string(Text), '~w, and ~D more', [Start, More])
    ;   atomic_list_concat(Items, ', ', Text)
    ).
