:- module(mapita_options,
          [ checked_options/3,          % +Question, +Given, -Options
            solving_method/2,           % +Options, -Method
            unify_outputs/2,            % +Options, +Outputs
            statistics_dict/3           % +G, +Figures, -Dict
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../deriving/grounding', [derivation_time/2]).
:- use_module(library(apply), [maplist/2, maplist/3]).
:- use_module(library(error), [must_be/2]).

/** <module> The options of the queries
*/

%!  option(?Name:atom, ?Type, ?Questions:list(atom)) is nondet.

option(time_limit,      between(0.0, inf),      [map, atoms, ranked, prob, marginals, bounds, cases, decision, learn]).
option(memory_limit,    positive_integer,       [map, atoms, ranked, prob, marginals, bounds, cases, decision, learn]).
option(threads,         positive_integer,       [map, atoms, ranked, prob, marginals, bounds, cases, decision, learn]).
option(method,          oneof([auto, reorder]), [map, decision]).
option(keep_found,      boolean,                [ranked]).
option(upper_bound,     output,                 [decision]).
option(log_prob,        output,                 [map, atoms, ranked, prob]).
option(log_weight,      output,                 [map, atoms, ranked]).
option(posterior,       output,                 [map, atoms, ranked]).
option(status,          output,                 [map, atoms, ranked, prob, marginals, bounds, decision, learn]).
option(log_upper_bound, output,                 [map, atoms, ranked]).
option(statistics,      output,                 [map, atoms, ranked, prob, marginals, bounds, decision]).
option(iterations,      between(0, 1000000000), [learn]).
option(tolerance,       between(0.0, 1.0e100),  [learn]).
option(pseudo_count,    between(0.0, 1.0e100),  [learn]).
option(restarts,        between(0, 1000000000), [learn]).
option(seed,            nonneg,                 [learn]).
option(null_head,       boolean,                [learn]).
option(output,          text,                   [learn]).
option(log_likelihood,  output,                 [learn]).
option(rounds,          output,                 [learn]).
option(skipped,         output,                 [learn]).

%!  checked_options(+Question:atom, +Given:list, -Options:list) is det.

checked_options(Question, Given, Options) :-
    must_be(list, Given),
    maplist(checked_option(Question), Given, Options).

checked_option(Question, Given, Option) :-
    must_be(nonvar, Given),
    (   ( Given = (Name = Value) ; Given =.. [Name, Value] ),
        atom(Name),
        applies(Name, Type, Question)
    ->  Option =.. [Name, Value],
        (   Type == output
        ->  true
        ;   must_be(Type, Value)
        )
    ;   findall(Known, applies(Known, _, Question), Names),
        fault(unknown_option(Given, Names))
    ).

applies(Name, Type, Question) :-
    option(Name, Type, Questions),
    memberchk(Question, Questions).

%!  solving_method(+Options:list, -Method:oneof([auto,anytime,reorder])) is det.

solving_method(Options, Method) :-
    (   memberchk(method(Asked), Options),
        Asked \== auto
    ->  Method = Asked
    ;   ( memberchk(time_limit(_), Options) ; memberchk(memory_limit(_), Options) )
    ->  Method = anytime
    ;   Method = auto
    ).

%!  unify_outputs(+Options:list, +Outputs:list) is semidet.

unify_outputs(Options, Outputs) :-
    maplist(unify_output(Outputs), Options).

unify_output(Outputs, Option) :-
    (   functor(Option, Name, 1),
        option(Name, output, _)
    ->  memberchk(Option, Outputs)
    ;   true
    ).

%!  statistics_dict(+G:compound, +Figures:list(pair), -Dict:dict) is det.

statistics_dict(G, Figures, Dict) :-
    derivation_time(G, Seconds),
    dict_pairs(Dict, statistics, [derive_time-Seconds|Figures]).
