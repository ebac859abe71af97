:- module(mapita_holding,
          [ held_request/4,             % +Context, +Request, +Expected, -Held
            check_no_decision/2,        % +Names, +Meaning
            held_literals/3,            % +Held, +Name, -Literals
            with_held_cases/4           % +Held, +Cases, -Prepared, :Goal
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/guard', [with_guard/2]).
:- use_module('../base/native', [native_request/1]).
:- use_module(cases, [with_cases/6, case_items/3]).
:- use_module(evidence, [read_evidence/5, state_literal/3]).
:- use_module(names, [names_module/2, known_meaning/3, variable_meaning/3, meaning_states/2, meant_state/3, state_label/2]).
:- use_module(observables, [new_observables/1, closed_observables/2, item_entry/3, listed_observables/3, literal_number/3, warn_of_underived/1]).
:- use_module(options, [request_limits/2, without_deadline/2]).
:- use_module(parts, [prepare_parts/5]).
:- use_module(posing, [read_request/4]).
:- use_module(strategies, [is_decision/2, decisions_as_settings/3]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [member/2]).

/** <module> A request that its caller prepares once, and holds

It is held(Handle, Schema, Names, Observables, Options, Evidence).
*/

:- meta_predicate with_held_cases(+, +, -, 0).

%!  held_request(+Context:atom, +Request:compound, +Expected:compound, -Held:compound) is det.
%
%   Held answers Request for the program as it is now, for as long as anything refers to it. Expected is
%   expected(Observed, Count, Sample): what the cases may observe, as term(Term) or name(Text), about how
%   many will come, and the evidence of a typical one.

held_request(Context, request(Task, Targets, Evidence, _, Options), expected(Observed, Count, Sample), Held) :-
    Held = held(Handle, Schema, Names, Closed, Options, Shown),
    request_limits(Options, Limits),
    Question = question(Names, _, _, evidence(_, _, _, Shown), _, Observables),
    with_guard(Context,
               ( read_request(Context, request(Task, Targets, Evidence, held, Options), Limits, Question),
                 new_observables(Observables),
                 forall(( member(Given, Observed), observed_literal(Names, Given, Literal) ), literal_number(Observables, Literal, _)),
                 read_evidence(Names, Sample, [], true, evidence(_, _, Findings, _)),
                 typical_entries(Observables, Findings, Entries),
                 native_request(Handle),
                 prepare_parts(Handle, Question, [[]-(Count-Entries)], Options, Schema)
               )),
    Schema = schema(_, _, _, notes(_, Underived, _)),
    warn_of_underived(Underived),
    closed_observables(Observables, Closed).

% With no sample, a case may depend on all that can be observed, and need not narrow anything.
typical_entries(Observables, Findings, Entries) :-
    (   Findings == []
    ->  listed_observables(Observables, Listed, _),
        findall(Number-0.5, ( member(Observable, Listed), literal_number(Observables, Observable-0, Number) ), Entries)
    ;   maplist(item_entry(Observables), Findings, Entries)
    ).

observed_literal(Names, Given, Literal) :-
    (   Given = name(Text)
    ->  known_meaning(Names, Text, Meaning)
    ;   Given = term(Term),
        variable_meaning(Names, Term, Meaning)
    ->  check_no_decision(Names, Meaning)
    ;   Given = term(Term),
        case_items(Names, [Term], [observed(Observable-_)])
    ->  arg(1, Observable, Goal),
        Meaning = goal(Goal)
    ;   arg(1, Given, Term),
        fault(not_observable(Term))
    ),
    meaning_states(Meaning, States),
    member(State, States),
    state_literal(Meaning, State, Literal).

%!  check_no_decision(+Names:compound, +Meaning:compound) is det.
%
%   Raises if cases that observe Meaning would fix a decision.

check_no_decision(Names, Meaning) :-
    forall(is_decision(Names, Meaning), ( arg(1, Meaning, Name), fault(decision_per_case(Name)) )).

%!  held_literals(+Held:compound, +Name:string, -Literals:list(pair)) is det.
%
%   Text-Number for the usual spellings of each state of Name, which Held observes. A decision node has
%   none, since evidence sets it.

held_literals(held(_, _, Names, Observables, _, _), Name, Literals) :-
    known_meaning(Names, Name, Meaning),
    meaning_states(Meaning, States),
    findall(Text-Number,
            ( \+ is_decision(Names, Meaning),
              (   member(State, States),
                  state_label(State, Text)
              ;   member(Text, ["True", "False"]),
                  meant_state(Meaning, Text, State)
              ),
              state_literal(Meaning, State, Literal),
              literal_number(Observables, Literal, Number)
            ),
            Literals).

%!  with_held_cases(+Held:compound, +Cases:compound, -Prepared:compound, :Goal) is semidet.
%
%   As with_request/4. Cases is a table, or case(Items) for one.

with_held_cases(held(Handle, Schema, Names, Observables, Options, Shown), Given, prepared(Handle, Schema, Job, Limits, Shown), Goal) :-
    names_module(Names, Module),
    request_limits(Options, Timed),
    (   Given = case(Observed)
    ->  decisions_as_settings(Names, Observed, Items),
        maplist(item_entry(Observables), Items, Entries),
        Job-Limits = one(Entries, none, none)-Timed,
        once(Goal)
    ;   Job = table(Cases),
        without_deadline(Timed, Limits),
        with_guard(Module, with_cases(Names, Given, Observables, Limits, Cases, Goal))
    ).
