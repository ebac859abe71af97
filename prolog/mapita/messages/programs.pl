:- module(mapita_program_messages,
          [ program_text//1             % +Message
          ]).
:- set_module(base(system)).
:- use_module('../base/wording', [term_text/2]).
:- use_module(phrases, [term//1, place//1]).
:- use_module(limits, [news//1]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [append/3]).

/** <module> What is wrong with a program
*/

%!  program_text(+Message:callable)// is semidet.

program_text(outside_section) -->
    [ 'This is a probabilistic clause, but no LPAD section is open.', nl,
      'Put the program between ":- begin_lpad." and ":- end_lpad.", after ":- pita."' ].
program_text(no_program(Module)) -->
    [ 'No probabilistic program is loaded in module ~q.'-[Module], nl,
      'A file needs ":- pita." and its clauses between ":- begin_lpad." and ":- end_lpad."' ].
program_text(syntax_error) -->
    [ 'A syntax error here dropped a clause, so the program gives no answers. Mend it and load the file again' ].
program_text(bad_head(Head)) -->
    term(Head), [ ' cannot be the head of a clause' ].
program_text(missing_annotation(Head)) -->
    [ 'The head ' ], term(Head), [ ' needs a probability, as every head of a disjunction does' ].
program_text(bad_goal(Goal)) -->
    term(Goal), [ ' is not a goal' ],
    (   { is_list(Goal) }
    ->  [ '. Write a conjunction as (A, B), not as a list' ]
    ;   []
    ).
program_text(bad_indicator(Spec)) -->
    [ 'Expected Name/Arity, found ' ], term(Spec).
program_text(moded_table(Spec)) -->
    [ 'Moded tabling, as in ' ], term(table(Spec)), [ ', has no meaning in an LPAD section.', nl,
      'Define that predicate outside the section and call it with db/1' ].
program_text(not_a_probability(Annotation)) -->
    term(Annotation), [ ' is not a probability: expected a number or an arithmetic expression' ],
    distribution_hint(Annotation).
program_text(scope_or_annotation(Annotation)) -->
    program_text(not_a_probability(Annotation)),
    (   { is_distribution(Annotation) }
    ->  []
    ;   [ '. If this is one of ProbLog''s scopes, which are not supported, make the scope a first argument' ]
    ).
program_text(not_learnable_here(Annotation)) -->
    term(Annotation), [ ' marks a number to learn, which can only be written as the whole annotation of a head.', nl,
      'In place of set_sw/2 or discrete/2, write a clause with a head per value: t(_)::coin(heads); t(_)::coin(tails)' ].
program_text(unbound_probability(Annotation)) -->
    [ 'The probability ' ], term(Annotation), [ ' is still unbound at the end of the body' ].
program_text(probability_out_of_range(Value)) -->
    [ 'The probability ~w is not between 0 and 1'-[Value] ].
program_text(sum_above_one(Sum)) -->
    [ 'The probabilities of the heads sum to ~15g, which is more than 1'-[Sum] ].
program_text(scaled_heads(Sum, Where, Others)) -->
    place(Where),
    [ 'The probabilities sum to ~15g. That is taken for rounding, and they are scaled to 1'-[Sum] ],
    (   { Others == computed }
    ->  [ '. So is any other computed sum up to 1.002, with no further warning' ]
    ;   { Others > 0, ( Others =:= 1 -> Noun = clause ; Noun = clauses ) }
    ->  [ '. The same goes for ~D later ~w'-[Others, Noun] ]
    ;   []
    ).
program_text(bad_spread(Spread)) -->
    term(Spread), [ ' is not a distribution.', nl,
      'Write uniform(Variable, [Value, ...]) or discrete(Variable, [Value:Probability, ...])' ].
program_text(not_ground(Atom)) -->
    [ 'The uncertain atom ' ], term(Atom), [ ' still has a variable when its clause is chosen.', nl,
      'Each grounding is a random variable of its own: bind it in the call or in the body' ].
program_text(single_var_differs([Atom|_])) -->
    [ 'With single_var, all groundings of the clause for ' ], term(Atom),
    [ ' share one variable, so their probabilities cannot differ' ].
program_text(not_certain(Indicator, cut)) -->
    !,
    [ 'A cut after the uncertain ~q has no meaning, as it would apply in some worlds only.'-[Indicator], nl,
      'Use \\+ or an if-then-else' ].
program_text(not_certain(Indicator, under(Caller))) -->
    !,
    [ '~q cannot run over the uncertain ~q, whose solutions differ from world to world.'-[Caller, Indicator], nl,
      'Use recursion, forall/2, \\+, findall/3, aggregate_all/3 or a nested prob/2' ].
program_text(not_certain(Indicator, _)) -->
    [ 'The uncertain ~q is called from a meta-predicate, or before a cut, where it has no meaning'-
      [Indicator] ].
program_text(collects_itself(Indicator, Caller)) -->
    [ '~q calls itself through ~q with the same arguments, which never ends'-[Indicator, Caller] ].
program_text(circular_collection(Goal)) -->
    [ 'The solutions of ' ], term(Goal), [ ' depend on the findall/3 or its like that collects them, which has no meaning' ].
program_text(too_many_lists(Goal)) -->
    [ 'The solutions of ' ], term(Goal), [ ' make too many different lists for findall/3 and its like.', nl,
      'Use aggregate_all/3 with count, sum, max or min, which lists no subsets' ].
program_text(bad_aggregate(Goal)) -->
    term(Goal), [ ' is over an uncertain goal, and then takes count, sum, max, min, bag or set' ].
program_text(uncertain_clause(Indicator)) -->
    [ 'clause/2 cannot show ~q, which has uncertain clauses. Call it, or keep its rules as facts'-[Indicator] ].
program_text(too_deep(What, Limit, Growth)) -->
    [ 'The ~w are nested deeper than the depth_limit of ~D'-[What, Limit] ],
    news(Growth).
program_text(unbound_lists(Name)) -->
    [ '~w over an uncertain goal needs a list of known length'-[Name] ].
program_text(undefined(Loop)) -->
    { length(Loop, Count),
      Shown is min(Count, 4),
      length(First, Shown),
      append(First, _, Loop),
      maplist(term_text, First, Texts),
      atomic_list_concat(Texts, ', ', Text)
    },
    [ 'In some world the query is neither true nor false: it depends on a loop through negation.', nl,
      'On the loop: ~w'-[Text] ].
program_text(unknown_switch(Switch)) -->
    [ 'The switch ' ], term(Switch), [ ' has no values/2 clause with a list of values' ].
program_text(unbound_switch(Switch)) -->
    [ 'The switch ' ], term(Switch), [ ' must be ground when msw/2 is called' ].
program_text(bad_switch(Switch)) -->
    [ 'set_sw/2 for ' ], term(Switch), [ ' needs one probability per value, with a sum of 1' ].
program_text(problog(Construct)) -->
    { problog_refusal(Construct, Name, Way) },
    [ 'Not supported: ProbLog''s ~w. ~w'-[Name, Way] ].
program_text(missing_pita) -->
    [ '":- pita." is missing before ":- begin_lpad." The section is loaded all the same' ].
program_text(unopened_section) -->
    [ '":- end_lpad." has no ":- begin_lpad." before it' ].
program_text(unknown_directive(Indicator, Where)) -->
    place(Where),
    [ 'This directive calls ~q, which is not defined. It is read as a constraint for abduction'-[Indicator] ].
program_text(translated_clause(Name/Arity, Where)) -->
    { Written is Arity - 2,
      functor(Head, Name, Written),
      numbervars(Head, 0, _)
    },
    place(Where),
    [ 'clause/2 finds nothing for ~q, which is cplint''s translation of ~q. Ours is private.'-[Name/Arity, Name/Written], nl,
      'For each instance with its probability, call prob(~W, P) in its place'-
      [Head, [quoted(true), numbervars(true)]] ].

problog_refusal(python, 'Python modules', 'Write the predicate in Prolog, or save its results and read them with csv_load/2').
problog_refusal(sqlite, 'SQLite', 'Export each table as CSV with a header, and read it with csv_load/2').
problog_refusal(aggregate, 'aggregate syntax, such as sum<X>', 'Write total(S) :- aggregate_all(sum(X), Goal, S)').
problog_refusal(distribution, 'distributional clauses, written with ~', 'For a list of values, use a head with uniform/2 or discrete/2').
problog_refusal(library(scope), 'scopes', 'Give each predicate the scope as a first argument') :- !.
problog_refusal(library(Name), library(Name), 'Leave the directive out, and use Prolog''s own predicates').

distribution_hint(Annotation) -->
    (   { is_distribution(Annotation) }
    ->  [ '.', nl, 'Of cplint''s named distributions, only uniform/2, discrete/2 and finite/2 over a list are supported, ',
          'each as the only head of its clause' ]
    ;   []
    ).

is_distribution(Annotation) :-
    compound(Annotation),
    compound_name_arity(Annotation, Name, _),
    memberchk(Name, [ beta, binomial, dirichlet, discrete, exponential, finite, gamma, gaussian, geometric, multinomial,
                      negative_binomial, normal, pascal, poisson, uniform, uniform_dens, user, val
                    ]).
