:- module(test_learned_models, []).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(library(random)).
:- use_module(helpers).

/** <module> The model that is written scores the cases as the fit did, on random programs
*/

% Ways of binding the key K for the item X. Most depend on whether K is bound beforehand.
binder("kind(X, K)").
binder("kind(X, K), \\+ flag(X)").
binder("kind(X, K) ; flag(X), K = (dynamic)").
binder("item(X), first(X, K)").
binder("item(X), indirect(X, K)").
binder("item(X), ( X == u -> K = (mod) ; K = 'B c' )").
binder("item(X), ( kind(X, K) -> true ; K = none )").
binder("item(X), ( flag(X) -> K = on ; K = off )").
binder("item(X), once(kind(X, K))").
binder("kind(X, K), !").
binder("item(X), \\+ kind(v, K), kind(X, K) ; kind(X, K), X == w").
binder("item(X), K \\== (table), kind(X, K)").
binder("item(X), ( between(1, 2, K) ; K = other )").
binder("item(X), member(K, [1, 2]), -K \\== -1").
binder("item(X), msw(coin, K)").

key(Key) :-
    random_member(Key, ["(table)", "(dynamic)", "(-)", "(not)", "(likes)", "-1", "2", "2.0", "'A b'", "[]", "(',')", "('|')", "{a}",
                        "(a, b)", "(a :- b)", "f((table), -(1))", "1-(likes)", "[a|b]", "'$VAR'(1)", "\"text\"", "plain"]).

random_program(Lines) :-
    findall(Line, ( member(Item, [u, u, v, w]), key(Key), format(string(Line), "kind(~w, ~w).", [Item, Key]) ), Kinds),
    maplist(random_clause, [a-b, c-d], Clauses),
    findall("memberchk(nothing, nowhere).", maybe(0.2), Extras),
    findall("values(coin, [h, t]). :- set_sw(coin, [0.4, 0.6]).", ( member(Clause, Clauses), sub_string(Clause, _, _, _, msw) ), Repeated),
    sort(Repeated, Switch),
    append([ ["item(u). item(v). item(w).", "first(X, K) :- kind(X, K), !.", "first(_, last).", "indirect(X, K) :- first(X, K).",
              "t(_)::flag(X) :- item(X).", ":- op(700, fy, likes)."],
             Kinds, Switch, Extras, Clauses
           ], Program),
    ( member(Clause, Clauses), sub_string(Clause, _, _, _, "<-") -> Lines = Program ; in_section(Program, Lines) ).

% A large epsilon puts many null heads below it.
in_section(Program, Lines) :-
    append([ [":- use_module(library(pita)).", ":- pita.", ":- style_check(-singleton).", ":- set_pita(epsilon_parsing, 0.4)."], [":- begin_lpad."],
             Program,
             [":- end_lpad.", ":- set_pita(epsilon_parsing, 1.0e-5)."]
           ], Lines).

random_clause(First-Second, Clause) :-
    findall(Body, binder(Body), Bodies),
    random_member(Body, Bodies),
    random_member(Key, ["K", "K, X", "f(K)", "X"]),
    random_member(Format-Arguments,
                  [ "t(_, ~w)::~w(X) :- ~w. 0.5::~w(_)."-[Key, First, Body, Second],
                    "t(_, ~w)::~w(X); t(0.2)::~w(X) :- ~w."-[Key, First, Second, Body],
                    "(~w(X):t(_, ~w); ~w(X):0.25 :- ~w)."-[First, Key, Second, Body],
                    "t(0.3, ~w)::~w(X); t(_)::~w(X) <- ~w."-[Key, First, Second, Body]
                  ]),
    format(string(Clause), Format, Arguments).

random_case(Case) :-
    findall(Literal,
            ( member(Name, [a, b, c, d, flag]),
              member(Item, [u, v, w]),
              maybe(0.2),
              Atom =.. [Name, Item],
              random_member(Literal, [Atom, \+ Atom])
            ),
            Case).

loaded(Path, Module) :-
    gensym(random_model_, Module),
    messages_of(load_file(Module:Path), Messages),
    ( Messages == "" -> true ; throw(unexpected_messages(Messages)) ).

% Text is that of the written model.
scores_as_learned(Seed, Text) :-
    set_random(seed(Seed)),
    random_program(Lines),
    length(Cases, 12),
    maplist(random_case, Cases),
    random_member(NullHead, [true, false]),
    with_folder(Folder, ( maplist(directory_file_path(Folder), ['old.pl', 'new.pl'], [Old, New]),
                          write_file(Old, Lines, []),
                          loaded(Old, Before),
                          Options = [iterations(3), pseudo_count(0.3), null_head(NullHead), output(New), log_likelihood(Fit), skipped(Skipped)],
                          messages_of(learn_parameters(Before:Cases, _, Options), _),
                          read_file_to_string(New, Text, []),
                          loaded(New, After)
                        )),
    findall(Row-P, ( nth1(Row, Cases, Case), comma_list(Goal, [true|Case]), prob(After:Goal, P) ), Scores),
    findall(Row, ( member(Row-P, Scores), P =:= 0 ), Impossible),
    aggregate_all(sum(Logarithm), ( member(_-P, Scores), P > 0, Logarithm is log(P) ), Saved),
    (   Impossible == Skipped,
        abs(Saved - Fit) < 1.0e-8
    ->  true
    ;   throw(differs(seed(Seed), Fit-Skipped, Saved-Impossible, Text))
    ).

:- begin_tests(learned_models).

test(random_programs) :-
    ( getenv('MAPITA_SEEDS', Given) -> atom_number(Given, Count) ; Count = 100 ),
    numlist(1, Count, Seeds),
    maplist(scores_as_learned, Seeds, Texts),
    atomics_to_string(Texts, All),
    says(All, ["memberchk(K-", "system:memberchk", "X \\== u", "::''", "'':"]).

test(a_null_head_below_the_default_epsilon) :-
    with_folder(Folder, ( maplist(directory_file_path(Folder), ['old.pl', 'new.pl'], [Old, New]),
                          write_file(Old, ["t(0.5)::a; t(0.499999)::b."], []),
                          loaded(Old, Before),
                          learn_parameters(Before:[[\+ a, \+ b]], _, [iterations(0), null_head(true), output(New)]),
                          loaded(New, After)
                        )),
    prob_is(After, (\+ a, \+ b), 1.0e-6).

:- end_tests(learned_models).
