:- module(mapita_samples,
          [ write_samples/3,            % +Context, +Request, -Outcome
            packed_samples/3,           % +Context, +Request, -Rows
            sample_terms/6              % +Module, +Queries, +Evidence, +Count, -Samples, +Options
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/limits', [native_controls/2]).
:- use_module('../base/native', [native_samples/4]).
:- use_module('../deriving/grounding', [naming_listed_loops/2]).
:- use_module(options, [checked_options/3, option_or/3]).
:- use_module(request, [with_request/4]).
:- use_module(schema, [request_renderer/4]).
:- use_module(terms, [state_terms/3]).
:- use_module(library(apply), [exclude/3, maplist/3]).
:- use_module(library(error), [must_be/2]).
:- use_module(library(lists), [member/2]).

/** <module> Exact samples of the queries of a request

A Request is as in request.pl, with the option count(Count). Its names are resolved as those of marginals are.
*/

%!  write_samples(+Context:atom, +Request:compound, -Outcome:oneof([optimal,bounded])) is det.
%
%   Writes a table of cases to standard output. Outcome is `bounded` if the time limit cut it short.

write_samples(Context, Request, Outcome) :-
    drawn(Context, Request, text, _, _, result(Outcome, Drawn, _)),
    forall(Outcome == bounded, print_message(warning, mapita(fewer_samples(Drawn)))).

%!  packed_samples(+Context:atom, +Request:compound, -Rows:pair) is det.
%
%   Rows is as for send/2.

packed_samples(Context, Request, Renderer-Bytes) :-
    drawn(Context, Request, memory, _, Renderer, result(_, _, Bytes)).

%!  sample_terms(+Module:atom, +Queries:list, +Evidence, +Count:nonneg, -Samples:list(list), +Options:list) is det.

sample_terms(Module, Queries, Evidence, Count, Samples, Given) :-
    must_be(list(nonvar), Queries),
    must_be(nonneg, Count),
    checked_options(samples, Given, Options),
    % A variable that the queries share with the evidence does not tie them together.
    copy_term(Evidence, Apart),
    findall(term(Query), member(Query, Queries), Targets),
    Bounded is min(Count, 1 << 62),
    drawn(Module, request(sample, Targets, [goal(Apart)], one, [count(Bounded)|Options]), terms, Derived, _, result(_, _, Truths)),
    findall(state(_, Places, _, _), member(Places, Truths), States),
    state_terms(schema(states(none, _), Derived, _, _), States, Terms),
    maplist(exclude(subsumes_term(_ = '')), Terms, Found),
    Samples = Found.

drawn(Context, request(_, Targets, Evidence, Cases, Options), Output, Derived, Renderer, Result) :-
    ( memberchk(count(Count), Options) -> true ; fault(no_count) ),
    forall(( memberchk(estimate(_), Options) ), fault(estimated_samples)),
    option_or(seed(Seed), Options, none),
    Prepared = prepared(_, schema(_, Derived, _, _), _, _, _),
    with_request(Context, request(prob, Targets, Evidence, Cases, [fresh(true)|Options]), Prepared,
                 draw(Prepared, samples(Renderer, Count, Seed, Output), Result)).

draw(Prepared, Job, Result) :-
    Prepared = prepared(Handle, schema(_, _, _, notes(Loops, _, _)), _, Limits, Evidence),
    arg(1, Job, Renderer),
    request_renderer(Prepared, samples, [], Renderer),
    native_controls(Limits, Controls),
    catch(naming_listed_loops(Loops, native_samples(Handle, Controls, Job, Result)),
          error(mapita_error(several_states(Name)), _),
          fault(several_drawn_states(Name))),
    (   arg(1, Result, impossible)
    ->  fault(impossible_evidence(Evidence))
    ;   arg(1, Result, out_of_reach)
    ->  throw(error(resource_error(time), mapita_stage(exact_samples)))
    ;   true
    ).
