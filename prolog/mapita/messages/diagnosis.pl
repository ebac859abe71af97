:- module(mapita_diagnosis_messages,
          [ diagnosis_text//1           % +Message
          ]).
:- set_module(base(system)).
:- use_module(phrases, [term//1, some_of/2]).

/** <module> What is wrong with a question about what drives an answer, or with a layer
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
diagnosis_text(bad_neural_annotation(Annotation)) -->
    [ 'The annotation ' ], term(Annotation), [ ' must be nn(Net, Inputs) or nn(Net, Inputs, Variable, Values),', nl,
      'where Net is an atom and Inputs and Values are lists, on the only head of its clause' ].
diagnosis_text(no_inputs) -->
    [ 'The layer has no inputs: its queries, its evidence and what it observes reach no nn annotation' ].
diagnosis_text(unbound_input(Net, Inputs)) -->
    [ 'The inputs of ~w are not ground when its clause is used: '-[Net] ], term(Inputs).
diagnosis_text(several_shapes(Net)) -->
    [ 'All annotations of ~w need the same number of values, as it gives one array'-[Net] ].
diagnosis_text(no_circuit(Obstacle)) -->
    obstacle(Obstacle),
    [ '. The layer only answers map, case by case' ].

obstacle(loops) -->
    [ 'No circuit can hold a loop through negation, or a rule with two body atoms on its loop' ].
obstacle(width(Bits)) -->
    [ 'The program is too wide for a circuit within the memory limit: its width is ' ],
    ( { Bits == none } -> [ 'above 56 bits' ] ; [ '~1f bits'-[Bits] ] ).
