:- module(mapita_diagnosis_messages,
          [ diagnosis_text//1           % +Message
          ]).
:- set_module(base(system)).
:- use_module(phrases, [term//1, some_of/2]).

/** <module> What is wrong with a question about what drives an answer
*/

%!  diagnosis_text(+Message:callable)// is semidet.

diagnosis_text(not_one_query(Count)) -->
    [ 'This question is about one query, and there are ~D. Name one (--query for the command)'-[Count] ].
diagnosis_text(variable_as_event(Variable)) -->
    { some_of([Variable], Name) },
    [ 'This question is about one probability, and ~w has one per state. Name a state'-[Name] ].
diagnosis_text(open_query(Goal)) -->
    [ 'This question is about one probability, and ' ], term(Goal), [ ' has one per instance. Name an instance' ].
diagnosis_text(open_test(Goal)) -->
    [ 'A test is a variable or a ground goal, and ' ], term(Goal), [ ' is neither. A ? in place of one argument makes a variable' ].
diagnosis_text(no_candidates) -->
    [ 'The model has no network whose variables could be tested. Name the candidates (--among for the command)' ].
diagnosis_text(overlapping_states(Name)) -->
    [ '~w is not a variable: it can have several states at once. Ask for its atoms instead'-[Name] ].
