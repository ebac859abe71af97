:- module(test_samples, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(helpers).

/** <module> Samples and estimates, from Prolog and from the command
*/

coins(Module) :-
    program([ "a:0.2.", "b:0.5.", "either :- a ; b.", "die(1):0.25; die(2):0.25; die(3):0.5 :- a.",
              "side(1):0.5.", "side(2):0.5.", "p :- a, \\+ q.", "q :- \\+ p."
            ], Module).

frequency(Samples, Literals, Frequency) :-
    aggregate_all(count, ( member(Sample, Samples), subset(Literals, Sample) ), Count),
    length(Samples, All),
    Frequency is Count / All.

is_close(Got, Expression, Margin) :-
    assertion(abs(Got - Expression) =< Margin).

% Nothing exact ends within the short start at this patience.
impatiently(Goal) :-
    current_prolog_flag(mapita_patience, Old),
    setup_call_cleanup(set_prolog_flag(mapita_patience, 0.01), Goal, set_prolog_flag(mapita_patience, Old)).

% A grid of n + 1 by n points is its own dual, so water gets through with the chance one half.
grid_lines([ "0.5::open(A,B) :- next(A,B).", "map_query 0.8::pick.",
             "next(X-Y, U-V) :- between(0,17,X), between(0,16,Y), ( U is X + 1, V = Y, X < 17 ; U = X, V is Y + 1, Y < 16 ).",
             "wet(0-Y) :- between(0,16,Y).", "wet(B) :- wet(A), ( open(A,B) ; open(B,A) ).", "through :- wet(17-_).",
             "seen :- pick ; through."
           ]).

grid(Module) :-
    grid_lines(Lines),
    program(Lines, Module).

:- begin_tests(samples).

test(joint_frequencies_given_evidence) :-
    coins(M),
    draw_samples(M:[a, b, die(?)], either, 20000, Samples, [seed(1)]),
    forall(member(Literals-P, [[a, b]-0.1, [\+ a, b]-0.4, [\+ a, \+ b]-0, [die(?)=3, \+ b]-0.05]),
           ( frequency(Samples, Literals, Frequency), is_close(Frequency, P/0.6, 0.015) )).

test(samples_are_cases) :-
    coins(M),
    draw_samples(M:[a, die(?), side(_)], true, 50, Samples, [seed(1)]),
    answer_cases(M:prob([a]), true, Samples, Answers),
    forall(( nth1(N, Samples, Sample), nth1(N, Answers, Answer) ),
           ( memberchk(a, Sample) -> Answer = optimal([a-1.0]) ; Answer = optimal([a-0.0]) )).

test(only_the_seed_decides) :-
    coins(M),
    findall(Samples, ( member(Options, [[seed(4), threads(1)], [seed(4), threads(3)], [seed(5)], [], []]),
                       draw_samples(M:[a, b], either, 9000, Samples, Options)
                     ), [One, Three|Others]),
    One == Three,
    sort([One|Others], [_, _, _, _]).

test(edges) :-
    coins(M),
    draw_samples(M:[a], true, 0, []),
    draw_samples(M:[], true, 2, [[], []]),
    raises(draw_samples(M:[a], (a, \+ either), 1, _), ["is impossible"]),
    raises(draw_samples(M:[side(?)], true, 99, _), ["side(?) is not a variable", "in a sample"]),
    raises(draw_samples(M:[p], true, 99, _), ["negation"]),
    raises(draw_samples(M:[a], true, 1000000000000, _), ["Out of memory"]),
    raises(draw_samples(M:[a], true, 1, _, [estimate(0.1)]), ["Unknown option"]).

test(odd_states_read_back) :-
    with_folder(Folder,
                ( directory_file_path(Folder, 'n.bif', File),
                  write_file(File, ["network n {} variable v { type discrete [3] {\"-x\", \"a, b\", \"=1\"}; }",
                                    "probability (v) { table 0.3, 0.3, 0.4; }"], []),
                  mapita([sample, File, '--count', 40, '--seed', 1], "", result(0, Table, "")),
                  mapita([mpe, File, '--cases', -], Table, result(0, Answers, _))
                )),
    says(Table, ["\n'-x\n", "\n\"a, b\"\n", "\n'=1\n"]),
    aggregate_all(count, sub_string(Answers, _, _, _, optimal), 40).

test(a_time_limit_cuts_the_table_short) :-
    mapita([sample, -, '--count', 1000000000000, '--query', b, '--evidence', e, '--time-limit', 3],
           "0.01::a(_). 0.5::b. e :- a(1), a(2) ; a(3), a(4).", result(3, _, Errors)),
    says(Errors, ["The time limit ran out after"]).

:- end_tests(samples).

:- begin_tests(estimates).

test(what_can_be_exact_is) :-
    coins(M),
    prob_bounds(M:a, either, P, P, [estimate(0.1), estimated(P), error(0.0), status(optimal)]),
    near(P, 1/3).

test(one_estimate_on_any_number_of_threads) :-
    grid(M),
    findall([Low, High, P, Error],
            ( member(Threads, [1, 3]),
              impatiently(prob_bounds(M:through, true, Low, High, [estimate(0.01), estimated(P), error(Error), status(bounded), threads(Threads)]))
            ),
            [Found, Found]),
    Found = [Low, High, P, Error],
    assertion(( Low =< 0.5, 0.5 =< High, Error =< 0.01 )),
    is_close(P, 0.5, 2*Error).

test(per_case) :-
    grid(M),
    impatiently(answer_cases(M:prob([through]), true, [[seen], [pick]], Answers, [estimate(0.02)])),
    Answers = [bounded([through-estimate(Seen, Error, _, _)]), bounded([through-estimate(Picked, _, _, _)])],
    is_close(Seen, 0.5/0.9, 2*Error),
    is_close(Picked, 0.5, 0.04).

% The best state is easy, and the sum of all is not.
test(the_posterior_of_a_state) :-
    grid(M),
    impatiently(mpe(M:through, _, _, [estimate(0.01), log_prob(Log), posterior(estimate(P, Error, _, _))])),
    is_close(P, exp(Log)/0.5, 2*Error),
    assertion(( P > 0, Error < P/2 )).

test(the_command_marks_an_estimate) :-
    grid_lines(Lines),
    atomic_list_concat(Lines, '\n', Text),
    mapita([prob, -, '--query', through, '--query', 'through, \\+ wet(17-_)', '--estimate', 0.02, '--time-limit', 60], Text, result(3, Shown, _)),
    says(Shown, ["about 0.", "+/- 0.0", "(95%); proven between", "never seen in the samples"]),
    mapita([prob, -, '--query', through, '--time-limit', 5], Text, result(3, _, Advice)),
    says(Advice, ["--estimate"]),
    mapita([prob, -, '--estimate', 0], Text, result(2, "", Refusal)),
    says(Refusal, ["--estimate needs a number above 0"]).

:- end_tests(estimates).

walk(Module) :-
    program([ "step(a,T,a):0.5; step(a,T,b):0.3; step(a,T,c):0.2.", "step(c,T,a):0.5; step(c,T,d):0.5.",
              "reach(S,_,S).", "reach(S,T,G) :- step(S,T,U), reach(U,s(T),G).",
              "hop(x,T,y):0.9; hop(x,T,z):0.1.", "hop(y,T,x):0.5; hop(y,T,w):0.5.",
              "ends(z,_).", "ends(S,T) :- hop(S,T,U), Next is T + 1, ends(U,Next)."
            ], Module).

:- begin_tests(endless_derivations).

test(bounds_close_in, forall(member(Query-Evidence-P, [ reach(a,0,b)-true-0.75, (\+ reach(a,0,b))-(\+ step(a,0,b))-(0.25/0.7),
                                                        step(a,0,c)-reach(a,0,b)-(0.2*0.375/0.75), ends(x,0)-true-(0.1/0.55)
                                                      ]))) :-
    walk(M),
    prob_bounds(M:Query, Evidence, Low, High, [time_limit(100), memory_limit(20 000 000), status(bounded)]),
    assertion(( Low =< P, P =< High, High - Low < 1.0e-6 )).

test(with_no_time_limit_it_is_an_error, forall(member(Query, [reach(a,0,b), ends(x,0)]))) :-
    walk(M),
    raises(prob(M:Query, _), ["is endless", "With a time limit"]).

:- end_tests(endless_derivations).
