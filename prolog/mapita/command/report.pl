:- module(mapita_report,
          [ report_probabilities/3,     % +Results, +Options, +Answers
            report_states/4,            % +Results, +Options, +Status, +States
            report_posterior/3,         % +Results, +LogEvidence, +States
            report_strategy/4,          % +Results, +Options, +Strategy, +Worth
            rule_object/2               % +Rule, -Object
          ]).
:- set_module(base(system)).
:- use_module('../asking/assignment', [wide_float/2, wide_log/2]).
:- use_module('../showing/printing', [show_assignment/2, show_literals/1, is_moved/1]).
:- use_module('../base/wording', [term_text/2, log_probability_text/2]).
:- use_module(json, [write_json_line/2]).
:- use_module(variables, [state_text/2]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [append/3, max_list/2, member/2, nth1/3]).

/** <module> What the command prints, for a person or as JSON
*/

%!  report_probabilities(+Results:stream, +Options:list, +Answers:list(pair)) is det.
%
%   Answers holds Text-Wide or Text-between(Low, High).

report_probabilities(Results, Options, Answers) :-
    (   memberchk(json(true), Options)
    ->  maplist(result_pair, Answers, Pairs),
        write_json_line(Results, object(Pairs))
    ;   findall(Length, ( member(Text-_, Answers), string_length(Text, Length) ), Lengths),
        max_list([0|Lengths], Width),
        Column is Width + 2,
        forall(( member(Text-Result, Answers),
                 result_text(Result, Number)
               ),
               % The standard streams share their column count, so the padding is done apart.
               ( format(string(Line), '~w~t~*|~w~n', [Text, Column, Number]),
                 write(Results, Line)
               ))
    ).

result_pair(Text-Result, Text-Value) :-
    (   Result = between(Lower, Upper)
    ->  wide_float(Lower, Low),
        wide_float(Upper, High),
        Value = object([low-Low, high-High])
    ;   wide_float(Result, Value)
    ).

result_text(between(Lower, Upper), Text) :-
    !,
    % Rounded outwards, so that what is printed is proven too.
    rounded(Lower, -5.0e-6, Low),
    rounded(Upper, 5.0e-6, High),
    format(string(Text), 'between ~w and ~w', [Low, High]).
result_text(Wide, Text) :-
    rounded(Wide, 0, Text).

rounded(zero, _, "0").
rounded(wide(_, Log), Margin, Text) :-
    Shifted is min(0.0, Log + Margin),
    log_probability_text(Shifted, Text).

%!  report_strategy(+Results:stream, +Options:list, +Strategy:list(list), +Worth:compound) is det.

report_strategy(Results, Options, Strategy, worth(Value, Status, Bound)) :-
    findall(Text, ( member([Decision], Strategy), term_text(Decision, Text) ), Texts),
    (   memberchk(json(true), Options)
    ->  atom_string(Status, Said),
        write_json_line(Results, object([strategy-Texts, value-Value, status-Said, upper_bound-Bound]))
    ;   format(Results, 'Expected utility ~6g~n', [Value]),
        forall(Status == bounded, format(Results, 'The search was stopped. No strategy is worth more than ~6g~n', [Bound])),
        forall(member(Text, Texts), format(Results, '  ~w~n', [Text])),
        forall(Texts == [], format(Results, 'No decision is taken.~n', []))
    ).

%!  report_posterior(+Results:stream, +LogEvidence:float, +States:list) is det.
%
%   Follows report_states/4, if that had to go ahead without the posterior.

report_posterior(Results, Total, States) :-
    findall(Text,
            ( member(state(Log, _, _, _), States), Ratio is min(0.0, Log - Total), log_probability_text(Ratio, Text) ),
            Texts),
    atomic_list_concat(Texts, ', ', All),
    format(Results, 'Probability ~w given the evidence~n', [All]).

%!  report_states(+Results:stream, +Options:list, +Status:callable, +States:list) is det.
%
%   Status is `optimal`, bounded(LogUpperBound) or `impossible`. States holds
%   state(Log, LogEvidence, Scale, Choices), best first. Scale is `none`, or for a
%   Markov network weight(LogTotal). Either total may be `unknown`.

report_states(Results, Options, Status, States) :-
    (   memberchk(json(true), Options)
    ->  states_object(Status, States, Options, Object),
        write_json_line(Results, Object)
    ;   with_output_to(string(Text), show_states(Status, States, Options)),
        write(Results, Text)
    ).

show_states(Status, States, Options) :-
    forall(nth1(Rank, States, State),
           ( ( Rank > 1 -> nl ; true ),
             ( memberchk(top(_), Options) -> format('~d. ', [Rank]) ; true ),
             show_state(State)
           )),
    (   Status = bounded(Bound),
        States = [state(_, _, weight(_), _)|_]
    ->  Rounded is Bound + 1.0e-6,
        format('Stopped early: a better answer may exist, of log weight at most ~6f.~n', [Rounded])
    ;   Status = bounded(Bound)
    ->  log_probability_text(Bound, Text),
        format('Stopped early: a better answer may exist, of probability at most ~w.~n', [Text])
    ;   true
    ).

show_state(state(Log, Total, weight(_), Choices)) :-
    (   Total == unknown
    ->  format('Log weight ~6f~n', [Log])
    ;   Ratio is min(0.0, Log - Total),
        log_probability_text(Ratio, Posterior),
        format('Probability ~w given the evidence, log weight ~6f~n', [Posterior, Log])
    ),
    show_choices(Choices).
show_state(state(Log, Total, none, Choices)) :-
    log_probability_text(Log, Joint),
    (   Total == unknown
    ->  format('Probability ~w together with the evidence~n', [Joint])
    ;   Ratio is min(0.0, Log - Total),
        log_probability_text(Ratio, Posterior),
        format('Probability ~w given the evidence, ~w together with it~n', [Posterior, Joint])
    ),
    show_choices(Choices).

show_choices(rules(Assignment)) :-
    show_assignment(Assignment, []).
show_choices(literals(Literals)) :-
    show_literals(Literals).
show_choices(states(Literals)) :-
    forall(( member(Literal, Literals), literal_parts(state_text, Literal, Text, Truth) ),
           ( Literal = value(_, _) -> format('  ~w~n', [Text]) ; format('  ~w: ~w~n', [Text, Truth]) )).

literal_parts(Spell, Literal, Text, Truth) :-
    (   Literal = (\+ Atom)
    ->  Truth = false
    ;   Atom-Truth = Literal-true
    ),
    call(Spell, Atom, Text).

states_object(impossible, [], _, object([ probability-0.0, log_probability-null, posterior-null,
                                         assignment-[], status-"impossible"
                                       ])).
states_object(Status, [Best|Others], Options, object(Fields)) :-
    state_object(Best, object(Own)),
    (   Status = bounded(Bound)
    ->  Name = "bounded"
    ;   Name = "optimal",
        arg(1, Best, Bound)
    ),
    (   memberchk(top(_), Options)
    ->  maplist(state_object, [Best|Others], Ranked),
        Extra = [ranked-Ranked]
    ;   Extra = []
    ),
    append(Own, [status-Name, log_upper_bound-Bound|Extra], Fields).

state_object(state(Log, Total, Scale, Choices), object([probability-P, log_probability-LogP, posterior-Posterior|Fields])) :-
    (   Scale == none
    ->  LogP-Fields = Log-[assignment-Objects]
    ;   Scale = weight(Whole),
        ( Whole == unknown -> LogP = null ; LogP is min(0.0, Log - Whole) ),
        Fields = [log_weight-Log, assignment-Objects]
    ),
    ( LogP == null -> P = null ; P is exp(LogP) ),
    (   Total == unknown
    ->  Posterior = null
    ;   Posterior is min(1.0, exp(Log - Total))
    ),
    (   Choices = rules(Rules)
    ->  maplist(rule_object, Rules, Objects)
    ;   ( Choices = literals(Literals) -> Spell = term_text ; Choices = states(Literals), Spell = state_text ),
        findall(object([atom-Text, value-Truth]),
                ( member(Literal, Literals), literal_parts(Spell, Literal, Text, Truth) ),
                Objects)
    ).

%!  rule_object(+Rule:compound, -Object:compound) is det.
%
%   A pick as JSON.

rule_object(Rule, object([rule-N, head-Chosen, moved-Moved, heads-Heads, body-BodyText])) :-
    Rule = rule(N, Head, HeadList, Body),
    head_value(Head, Chosen),
    findall(object([head-Text, probability-P]), ( member(Own:P, HeadList), head_value(Own, Text) ), Heads),
    term_text(Body, BodyText),
    ( is_moved(Rule) -> Moved = true ; Moved = false ).

head_value('', null) :- !.
head_value(Head, Text) :- term_text(Head, Text).
