:- module(test_files, []).
:- encoding(utf8).
:- use_module(library(plunit)).
:- use_module(library(mapita)).
:- use_module(helpers).

/** <module> Files as people have them, and what is said about bad ones
*/

section(Clauses, Lines) :-
    append([[":- use_module(library(pita)).", ":- pita.", ":- begin_lpad."], Clauses, [":- end_lpad."]], Lines).

write_section(Folder, Name, Clauses, Path) :-
    directory_file_path(Folder, Name, Path),
    section(Clauses, Lines),
    write_file(Path, Lines, []).

quietly(Goal) :-
    messages_of(Goal, Messages),
    assertion(Messages == "").

:- begin_tests(files).

test(reloading_and_make) :-
    with_folder(Folder,
                ( write_section(Folder, 'a.pl', ["a:0.3.", "b:0.1.", ":- set_pita(depth, 9)."], Path),
                  quietly(( consult(reloaded:Path), consult(reloaded:Path) )),
                  prob_is(reloaded, a, 0.3),
                  write_section(Folder, 'a.pl', ["a:0.4.", ":- prob(a, P), nb_setval(seen, P)."], Path),
                  get_time(Now),
                  Later is Now + 10,
                  set_time_file(Path, _, [modified(Later)]),
                  messages_of(make, _),
                  nb_getval(seen, 0.4),
                  prob_is(reloaded, a, 0.4),
                  setting_pita(reloaded:depth, 5),
                  raises(prob(reloaded:b, _), ["b/0"]),
                  unload_file(Path),
                  raises(prob(reloaded:a, _), ["No probabilistic program"])
                )).

test(several_files_and_modules) :-
    with_folder(Folder,
                ( write_section(Folder, 'a.pl', ["a:0.3.", "both :- a, b.", ":- include(part)."], A),
                  write_section(Folder, 'b.pl', ["a:0.5.", "b:0.5 :- c."], B),
                  write_section(Folder, 'c.pl', ["a:0.9."], C),
                  directory_file_path(Folder, 'part.pl', Part),
                  write_file(Part, ["c:0.8."], []),
                  quietly(( consult(shared:A), consult(shared:B), consult(apart:C), consult(shared:A) )),
                  prob_is(shared, both, 0.65*0.4),
                  prob_is(apart, a, 0.9)
                )).

test(files_without_directives) :-
    with_folder(Folder,
                ( directory_file_path(Folder, bare, Base),
                  file_name_extension(Base, cpl, Path),
                  write_file(Path, ["map_query 0.3::a.", "b:0.5 :- a."], []),
                  quietly(( load(bare_one:Base), load(bare_one:Base), load_file(bare_two:Path) )),
                  prob_is(bare_one, b, 0.15),
                  prob_is(bare_two, b, 0.15),
                  raises(load_file(Base), ["does not exist"])
                )).

test(directives_in_a_section) :-
    program([ ":- use_module(library(lists)).", ":- dynamic seen/1.", ":- table a/0.", ":- discontiguous a/0.",
              ":- op(700, xfx, likes).", ":- if(fail).", "a.", ":- endif.", ":- forall(member(X, [2]), assertz(seen(X))).",
              "seen(1).", "a:0.5 :- seen(_).", "ann likes bob :- a."
            ], M),
    prob_is(M, likes(ann, bob), 0.75),
    retract(M:seen(1)),
    prob_is(M, a, 0.5).

test(encodings, forall(member(Options-Ending, [ []-"", [bom(true)]-"\r", [encoding(utf16le), bom(true)]-"\r",
                                                [encoding(utf16be), bom(true)]-""
                                              ]))) :-
    section(["café:0.3.", "'naïve 雨':0.5 :- café.", "goal :- 'naïve 雨', db(atom_length(café, 4))."], Lines0),
    maplist({Ending}/[Line0, Line]>>string_concat(Line0, Ending, Line), Lines0, Lines),
    root_path(prolog, Library),
    atom_concat('library=', Library, Alias),
    with_folder(Folder,
                ( directory_file_path(Folder, 'p.pl', Path),
                  write_file(Path, Lines, Options),
                  forall(member(Locale, ['C', 'C.UTF-8']),
                         ( swipl(['-p', Alias, '-g', 'prob(goal,P),print(P)', Path], [environment(['LC_ALL'=Locale])], Result),
                           assertion(Result == result(0, "0.15", ""))
                         ))
                )).

test(an_encoding_that_cannot_be_told) :-
    section(["'café':0.3."], Lines),
    with_folder(Folder,
                ( directory_file_path(Folder, 'p.pl', Path),
                  write_file(Path, Lines, [encoding(iso_latin_1)]),
                  messages_of(consult(latin:Path), Messages),
                  says(Messages, ["p.pl:4", "encoding", "UTF-8", "iso_latin_1"]),
                  write_file(Path, [":- encoding(iso_latin_1)."|Lines], [encoding(iso_latin_1)]),
                  quietly(consult(latin:Path)),
                  prob_is(latin, café, 0.3)
                )).

test(load_file_follows_an_encoding_directive,
     forall(member(Encoding-Start, [ utf8-":- encoding(utf8).", iso_latin_1-"% à\n:-encoding(iso_latin_1).",
                                     utf8-"/*\n:- encoding(iso_latin_1).\n*/"
                                   ]))) :-
    gensym(declared, M),
    with_folder(Folder,
                ( directory_file_path(Folder, 'p.pl', Path),
                  write_file(Path, [Start, "0.3::café."], [encoding(Encoding)]),
                  quietly(load_file(M:Path))
                )),
    prob_is(M, café, 0.3).

test(an_empty_network, forall(( member(Name, ['n.bif', 'n.net', 'n.xdsl', 'n.xml', 'n.uai']), member(Text, ["", " \n"]) ))) :-
    with_folder(Folder,
                ( directory_file_path(Folder, Name, Path),
                  write_file(Path, [Text], []),
                  raises(load_file(empty:Path), [Name, "is empty"])
                )).

test(loading_a_network_again_frees_the_old_one) :-
    collect_garbage,
    aggregate_all(count, current_blob(_, mapita_network), Before),
    with_folder(Folder,
                ( directory_file_path(Folder, 'n.uai', Path),
                  forall(between(1, 40, Step),
                         ( P is Step/100.0,
                           Q is 1 - P,
                           write_file(Path, ["BAYES 1 2 1 1 0 2", P, Q], []),
                           load_file(again:Path),
                           prob_is(again, value(0, 0), P)
                         ))
                )),
    aggregate_all(count, current_blob(_, mapita_network), After),
    aggregate_all(count, ( current_atom(Text), sub_atom(Text, 0, _, _, 'BAYES 1 2 1 1 0 2\n') ), Texts),
    assertion(After - Before < 10),
    assertion(Texts < 10).

test(bad_clauses, forall(member(Clause-Word, [ "a:0.75; b:0.5."-"1.25",
                                               "a:1.5."-"1.5",
                                               "a:(-0.1)."-"-0.1",
                                               "a:high."-"high",
                                               "a:0.5; b."-"b needs a probability",
                                               "a:gaussian(_, 0, 1)."-"named distributions",
                                               "a:uniform(_, [])."-"not a distribution",
                                               "a :- 3."-"3 is not a goal"
                                             ]))) :-
    section(["fine:0.5.", Clause], Lines),
    load_text(Lines, M, Messages),
    says(Messages, [":5:", Word]),
    prob_is(M, fine, 0.5),
    raises(prob(M:a, _), [":5:", Word]).

test(bad_groundings) :-
    program(["hit(P):P.", "lucky(_):0.5.", "half(P):P; other:0.6.", "late:P :- P = _."], M),
    raises(prob(M:hit(1.5), _), [":4:", "1.5"]),
    raises(prob(M:lucky(_), _), [":5:", "lucky(_)"]),
    raises(prob(M:half(0.5), _), [":6:", "1.1"]),
    raises(prob(M:late, _), [":7:", "unbound"]).

test(missing_directives) :-
    load_text([":- use_module(library(pita)).", ":- pita.", "a:0.5."], M, NoSection),
    says(NoSection, [":3:", "begin_lpad"]),
    raises(prob(M:a, _), ["begin_lpad"]),
    load_text([":- use_module(library(pita)).", ":- begin_plp.", "a:0.5.", ":- end_plp."], Other, NoPita),
    says(NoPita, [":2:", ":- pita."]),
    prob_is(Other, a, 0.5).

test(a_mistyped_directive) :-
    section([":- dynamc(a/1)."], Lines),
    load_text(Lines, _, Messages),
    says(Messages, [":4:", "dynamc/1"]).

test(a_section_ends_with_its_file) :-
    load_text([":- use_module(library(pita)).", ":- pita.", ":- begin_lpad.", "a:0.5."], M, ""),
    setup_call_cleanup(open_string("plain.", Stream), load_files(M:after_section, [stream(Stream)]), close(Stream)),
    M:plain,
    prob_is(M, a, 0.5).

test(bad_queries) :-
    program(["a:0.5."], M),
    raises(prob(M:_, _), ["instantiated"]),
    raises(map(M:_, _, _), ["instantiated"]),
    raises(prob(M:[a], _), ["not as a list"]),
    raises(prob(M:3, _), ["3 is not a goal"]),
    raises(prob(M:a, (a, \+ a), _), ["evidence a,\\+a is impossible"]),
    raises(map(M:a, _, _, [time_limit(soon)]), ["soon"]),
    raises(map(M:a, _, _, [timeout(1)]), ["timeout(1)", "time_limit"]),
    raises(map(M:a, _, _, [method(best)]), ["best"]),
    raises(kbest_map(M:a, -1, _), ["-1"]),
    raises(map_atoms(M:[_], a, _, _), ["instantiated"]),
    raises(set_pita(M:deep, 3), ["deep"]),
    raises(set_pita(M:depth, far), ["far"]).

:- end_tests(files).
