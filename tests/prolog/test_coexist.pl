:- module(test_coexist, []).
:- use_module(library(plunit)).
:- use_module(helpers).

/** <module> Beside stand-ins for cplint and bddem, in both directory orders
*/

stand_ins(Folder) :-
    forall(member(Name-Lines,
                  [ 'cplint/prolog/pita.pl'-[ ":- module(pita, [prob/2]).", ":- reexport(library(bddem)).",
                                              "prob(_, theirs).", "system:term_expansion((:- pita), [expanded_by(them)])."
                                            ],
                    'bddem/prolog/bddem.pl'-[":- module(bddem, [init/1]).", "init(theirs)."],
                    'p.pl'-[":- use_module(library(pita)).", ":- pita."]
                  ]),
           ( directory_file_path(Folder, Name, Path),
             write_file(Path, Lines, [])
           )).

%!  whose(+Packs, +Prelude, -Result)
%
%   Result's output says whose pita and bddem load after Prelude, with Packs in this order.

whose(Packs, Prelude, Result) :-
    with_folder(Folder,
                ( stand_ins(Folder),
                  foldl(attach(Folder), Packs, Arguments, Goals),
                  Goals = [ '-g', Prelude, '-g', 'consult(p), use_module(library(bddem))',
                            '-g', '(catch(prob(a,theirs),_,fail), expanded_by(them) -> P = theirs ; P = ours), \c
                                   (init(theirs) -> B = theirs ; B = ours), write(P-B)'
                          ],
                  swipl(['--no-packs'|Arguments], [cwd(Folder)], Result)
                )).

attach(Folder, Pack, ['-g', Goal|Tail], Tail) :-
    (   Pack == mapita
    ->  root_path(prolog, Library)
    ;   atomic_list_concat([Folder, Pack, prolog], /, Library)
    ),
    format(atom(Goal), 'assertz(user:file_search_path(library, ~q))', [Library]).

both_orders([mapita, cplint, bddem]).
both_orders([cplint, bddem, mapita]).
both_orders([bddem, mapita, cplint]).

:- begin_tests(coexist).

test(either_name_starts_from_the_precompiled_library) :-
    root_path(prolog, Folder),
    atom_concat('library=', Folder, Path),
    findall(Result,
            ( member(Load, ['use_module(library(mapita))', 'use_module(library(pita))']),
              swipl(['--no-packs', '-p', Path, '-g', Load, '-g', 'current_module(mapita_library_parts) -> write(yes) ; write(no)'], [], Result)
            ),
            [Same, Same]),
    Same = result(0, _, "").

test(alone) :-
    whose([mapita], true, result(0, "ours-ours", "")).

test(choice, forall(( both_orders(Packs),
                      member(Prelude-Want, [ true-"theirs-theirs",
                                             'use_module(other:library(mapita))'-"theirs-theirs",
                                             'use_module(library(mapita/backend))'-"theirs-ours",
                                             'use_module(library(mapita/engine))'-"ours-ours"
                                           ])
                    ))) :-
    whose(Packs, Prelude, Result),
    assertion(Result == result(0, Want, "")).

test(cplint_without_its_bddem, forall(member(Packs, [[mapita, cplint], [cplint, mapita]]))) :-
    whose(Packs, true, result(0, "theirs-ours", "")).

test(too_late, forall(( both_orders(Packs), member(Choice, [backend, engine]) ))) :-
    format(atom(Prelude), 'use_module(library(pita)), use_module(library(mapita/~w))', [Choice]),
    whose(Packs, Prelude, result(_, "theirs-theirs", Errors)),
    says(Errors, ["too late"]).

:- end_tests(coexist).
