:- module(test_random, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(helpers).
:- use_module(oracle).
:- use_module(random_programs).

/** <module> Every kind of query against world enumeration, on seeded first-order programs
*/

:- meta_predicate unless_undefined(+, +, 0, 0).

loaded(Seed, Special, Extra, Program, Module) :-
    random_program(Seed, Special, Program),
    program_lines(Program, Lines0),
    append(Lines0, Extra, Lines),
    program(Lines, Module).

unless_undefined(Goal, Worlds, Query, Check) :-
    (   has_undefined(Goal, Worlds)
    ->  raises(Query, ["loop through negation"])
    ;   once(Query),
        once(Check)
    ).

nothing(_, none).

probability(Worlds, Goal, P) :-
    totals(Worlds, Goal, nothing, Totals),
    ( Totals = [P-_] -> true ; P = 0 ).

check_marginals(Module, Worlds, Query, Evidence, Given) :-
    probability(Worlds, Evidence, Total),
    probability(Worlds, (Evidence, Query), Joint),
    (   has_undefined(Evidence, Worlds)
    ->  raises(prob(Module:Query, Given, _), ["loop through negation"])
    ;   Total =:= 0
    ->  raises(prob(Module:Query, Given, _), ["impossible"])
    ;   unless_undefined((Evidence, Query), Worlds, prob(Module:Query, Given, P), near(P, Joint/Total))
    ).

state_key(Variables, World, Heads) :-
    maplist(value_in(World), Variables, Heads0),
    pairs_keys(Variables, Numbers),
    pairs_keys_values(Heads1, Numbers, Heads0),
    pairs_keys_values(Heads, Variables, Heads1).

% A rule of an assignment is matched to its variable by its number, heads and body.
assignment_key(Program, Variables, Assignment, Key) :-
    same_length(Variables, Assignment),
    findall(Number, ( nth0(Number, Program, c(Kind, _, _, _)), Kind \== certain ), Uncertain),
    foldl(take_rule(Program, Uncertain), Variables, Key, Assignment, []).

take_rule(Program, Uncertain, Number-Grounding, (Number-Grounding)-(Number-Head), Rules0, Rules) :-
    nth0(N, Uncertain, Number),
    nth0(Number, Program, Clause),
    copy_term(Clause, c(_, Heads, Body, Grounding)),
    select(rule(N, Head, HeadList, Shown), Rules0, Rules),
    append(Heads, _, HeadList),
    Shown =@= Body,
    !.

state_totals(Program, Worlds, Goal, Kinds, Variables, Totals) :-
    reached(Program, Worlds, Goal, Reached),
    findall(Number-Grounding,
            ( member(Number-Grounding, Reached), nth0(Number, Program, c(Kind, _, _, _)), memberchk(Kind, Kinds) ),
            Variables),
    totals(Worlds, Goal, state_key(Variables), Totals).

check_states(Program, Worlds, Goal, Kinds, Count, Ranked) :-
    state_totals(Program, Worlds, Goal, Kinds, Variables, Totals),
    length(Totals, All),
    Length is min(Count, All),
    (   Totals == []
    ->  memberchk(Ranked, [[], [0.0-[]]])
    ;   length(Ranked, Length),
        forall(nth0(Rank, Ranked, P-Assignment),
               ( nth0(Rank, Totals, Want-_),
                 near(P, Want),
                 assignment_key(Program, Variables, Assignment, Key),
                 memberchk(Total-Key, Totals),
                 near(P, Total)
               ))
    ).

truths(Atoms, World, Literals) :-
    findall(Literal, ( member(Atom, Atoms), ( is_true(Atom, World) -> Literal = Atom ; Literal = (\+ Atom) ) ), Literals).

taken(Program, world(_, Choices, _, _), Taken) :-
    findall(Number-Head,
            ( member(Number-_=Head, Choices),
              Head \== '',
              nth0(Number, Program, c(Kind, _, _, _)),
              memberchk(Kind, [abducible, decision])
            ),
            Taken).

minimal_sets(Totals, Best, Sets) :-
    Totals = [Best-_|_],
    findall(Set, ( member(P-Taken, Totals), P > Best*(1 - 1.0e-9), pairs_values(Taken, Atoms), sort(Atoms, Set) ), All),
    findall(Set, ( member(Set, All), \+ ( member(Other, All), Other \== Set, ord_subset(Other, Set) ) ), Minimal),
    sort(Minimal, Sets).

strategy_value(Program, Worlds, Utilities, Taken, Value) :-
    aggregate_all(sum(Weight*Amount),
                  ( member(World, Worlds),
                    taken(Program, World, Taken),
                    member(Atom-Amount, Utilities),
                    is_true(Atom, World),
                    arg(1, World, Weight)
                  ),
                  Value).

% Plain Prolog that draws afresh at each msw/2, and multiplies up the probability.
draws(true, P, P).
draws(msw(Switch, Value), P0, P) :-
    member(Switch-Value-Chance, [s-x-0.2, s-y-0.8, t-x-0.6, t-y-0.4]),
    P is P0*Chance.
draws(toss(Switch, Value), P0, P) :-
    draws(msw(Switch, Value), P0, P).
draws(pair(Switch, Value), P0, P) :-
    draws((toss(Switch, Value), toss(s, Value)), P0, P).
draws((A, B), P0, P) :-
    draws(A, P0, P1),
    draws(B, P1, P).

:- begin_tests(random).

test(prob_map_and_mpe, forall(seed(150, Seed))) :-
    loaded(Seed, query, [], Program, M),
    worlds(Program, [], Worlds),
    forall(between(1, 3, _),
           ( random_goal(Goal),
             random_goal(Query),
             check_marginals(M, Worlds, Goal, true, true),
             check_marginals(M, Worlds, Query, Goal, Goal),
             forall(member(Ask-Kinds, [ map(M:Goal, P, A)-[query],
                                        map(M:Goal, P, A, [method(reorder)])-[query],
                                        mpe(M:Goal, P, A)-[query, summed]
                                      ]),
                    unless_undefined(Goal, Worlds, Ask, check_states(Program, Worlds, Goal, Kinds, 1, [P-A]))),
             unless_undefined(Goal, Worlds, kbest_map(M:Goal, 5, Ranked),
                              check_states(Program, Worlds, Goal, [query], 5, Ranked))
           )).

test(instances_and_atoms, forall(seed(60, Seed))) :-
    loaded(Seed, summed, [], Program, M),
    worlds(Program, [], Worlds),
    Atoms = [p(a), p(b), q(a), f(b)],
    (   member(Atom, Atoms),
        has_undefined(Atom, Worlds)
    ->  raises(map_atoms(M:Atoms, true, _, _), ["loop through negation"])
    ;   findall(X-P, ( prob(M:p(X), P), P > 0 ), Got),
        findall(X-P, ( member(X, [a, b]), probability(Worlds, p(X), P), P > 0 ), Wanted),
        maplist([X-P, X-Want]>>near(P, Want), Got, Wanted),
        totals(Worlds, true, truths(Atoms), [Best-Top|Others]),
        map_atoms(M:Atoms, true, Joint, Literals),
        near(Joint, Best),
        memberchk(Total-Literals, [Best-Top|Others]),
        near(Joint, Total)
    ).

test(interventions, forall(seed(60, Seed))) :-
    loaded(Seed, summed, [":- action q/1, f/1."], Program, M),
    random_member(X, [a, b]),
    random_member(Done-Interventions,
                  [do(q(X))-[q(X)-true], do(\+ q(X))-[q(X)-false], (do(f(X)), do(\+ q(a)))-[f(X)-true, q(a)-false]]),
    worlds(Program, Interventions, Worlds),
    random_goal(Query),
    random_goal(Evidence),
    check_marginals(M, Worlds, Query, Evidence, (Done, Evidence)).

test(depth_bound, forall(seed(60, Seed))) :-
    loaded(Seed, summed, [":- set_pita(depth_bound, true)."], Program, M),
    worlds(Program, [], Worlds),
    random_goal(Goal),
    forall(between(0, 3, Depth),
           ( set_pita(M:depth, Depth),
             aggregate_all(sum(Weight),
                           ( member(World, Worlds),
                             \+ \+ holds_to_depth(Goal, Depth, Program, World),
                             arg(1, World, Weight)
                           ),
                           Want),
             prob_is(M, Goal, Want)
           )).

test(abduction, forall(seed(80, Seed))) :-
    loaded(Seed, abducible, [":- f(a), g(_)."], Program, M),
    worlds(Program, [], Worlds),
    random_goal(Goal),
    Explained = (Goal, \+ (f(a), g(_))),
    totals(Worlds, Explained, taken(Program), Totals),
    unless_undefined(Explained, Worlds, abd_prob(M:Goal, P, Sets0),
                     (   minimal_sets(Totals, Best, Wanted)
                     ->  near(P, Best),
                         maplist(sort, Sets0, Sets),
                         ( Wanted == [[]] -> Sets == [] ; msort(Sets, Wanted) )
                     ;   P-Sets0 == 0.0-[]
                     )).

test(decisions, forall(seed(80, Seed))) :-
    Utilities = [p(a)-5, q(b)-(-3), r(a)-2, f(a)-(-1)],
    loaded(Seed, decision, ["p(a) => 5.", "utility(q(b), -3).", "utility(r(a), 1+1).", "f(a) => -1."], Program, M),
    worlds(Program, [], Worlds),
    (   member(Atom-_, Utilities),
        has_undefined(Atom, Worlds)
    ->  catch(dt_solve(M:_, _), error(mapita_error(undefined(_)), _), Refused = true),
        Refused == true
    ;   dt_solve(M:Strategy, Value),
        totals(Worlds, true, taken(Program), Strategies),
        findall(Utility-Taken, ( member(_-Taken, Strategies), strategy_value(Program, Worlds, Utilities, Taken, Utility) ), Values),
        max_member(Best-_, Values),
        abs(Value - Best) < 1.0e-9,
        append(Strategy, Decisions),
        once(( member(Utility-Taken, Values),
               pairs_values(Taken, Atoms),
               permutation(Atoms, Decisions),
               abs(Utility - Best) < 1.0e-9
             ))
    ).

test(switches, forall(seed(40, Seed))) :-
    set_random(seed(Seed)),
    random_between(1, 5, Length),
    length(Goals, Length),
    maplist({V}/[Goal]>>( random_member(Name, [msw, toss, pair]),
                          random_member(Switch, [s, t]),
                          random_member(Value, [x, y, V, _]),
                          Goal =.. [Name, Switch, Value]
                        ), Goals),
    comma_list(Body, Goals),
    program_lines([c(certain, [goal:1], Body, [])], Lines),
    program([ "values(_, [x, y]).", ":- set_sw(s, [0.2, 0.8]).", ":- set_sw(t, [0.6, 0.4]).",
              "toss(S, V) :- msw(S, V).", "pair(S, V) :- toss(S, V), toss(s, V)."
            | Lines
            ], M),
    aggregate_all(sum(P), draws(Body, 1, P), Want),
    prob_is(M, goal, Want).

:- end_tests(random).
