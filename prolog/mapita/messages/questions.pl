:- module(mapita_question_messages,
          [ question_text//1            % +Message
          ]).
:- set_module(base(system)).
:- use_module(phrases, [term//1]).

/** <module> What is wrong with a question
*/

%!  question_text(+Message:callable)// is semidet.

question_text(impossible_evidence(Evidence)) -->
    [ 'The evidence ' ], term(Evidence), [ ' is impossible, so nothing has a probability given it' ].
question_text(unknown_option(Option, Names)) -->
    { atomic_list_concat(Names, ', ', Known) },
    [ 'Unknown option ' ], term(Option), [ '. The options are ~w'-[Known] ].
question_text(not_an_action(Indicator)) -->
    [ 'do/1 cannot set ~q. Declare it in the program with ":- action ~q."'-[Indicator, Indicator] ].
question_text(conflicting_interventions(Atom)) -->
    [ 'do/1 makes ' ], term(Atom), [ ' both true and false' ].
question_text(undecided(Decision)) -->
    [ 'The query depends on the decision ' ], term(Decision),
    [ '. Use dt_solve/2, or fix it with do/1 in the evidence' ].
question_text(bad_utility(Atom, Utility)) -->
    [ 'The utility of ' ], term(Atom), [ ' must be a finite number, not ' ], term(Utility).
question_text(usage(Text)) -->
    [ '~w. See mapita --help'-[Text] ].
question_text(unknown_name(Text)) -->
    [ 'The model has no variable and no atom ~w'-[Text] ].
question_text(markov(What)) -->
    [ 'A Markov network cannot ~w'-[What] ].
question_text(bad_likelihood(Chance)) -->
    [ 'The chance of a report must be a number from 0 to 1, not ' ], term(Chance).
question_text(halted) -->
    [ 'The program called halt, so there is no answer' ].
question_text(lone_variable) -->
    [ 'A variable stands only on the left of =, where it is bound and never used.', nl,
      'For a variable of the network, write value(''Name'', State)' ].
question_text(unknown_variable(Name)) -->
    [ 'The network has no variable ~w'-[Name] ].
question_text(unknown_state(Name, State, States)) -->
    { atomic_list_concat(States, ', ', Text) },
    [ 'The variable ~w has no state ~w. Its states are ~w'-[Name, State, Text] ].
question_text(evidence_with_decisions) -->
    [ 'mapita dt takes no evidence. Write what is known as facts, in place of evidence/1,2' ].
question_text(bad_truth(Evidence)) -->
    [ 'The second argument of ' ], term(Evidence), [ ' must be true or false' ].
question_text(no_graphviz) -->
    [ 'SVG needs the dot program of Graphviz, which is missing or failed' ].
question_text(no_map_query) -->
    [ 'No clause is marked map_query and nothing is queried, so there is nothing to choose.', nl,
      'Mark some, give --query GOAL, or use mapita mpe' ].
