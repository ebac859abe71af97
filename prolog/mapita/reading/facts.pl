:- module(mapita_facts,
          [ read_facts/4,               % +Stream, +Module, +Epsilon, +File
            stored_fact/6               % +Module, ?Atom, ?Run, ?Place, ?P, -Goal
          ]).
:- set_module(base(system)).
:- set_prolog_flag(optimise, true).
:- use_module('../base/items', [loading_owner/1, store_items/1]).
:- use_module(syntax, [clause_item/3]).
:- use_module(library(lists), [reverse/2]).

/** <module> Long runs of uncertain facts, at the speed of reading

Each fact is stored once, as a clause that queries call where it stands. The program has
one item for all: facts(Heads, Run, Count), with a general head per predicate.
*/

%!  stored_fact(+Module:atom, ?Atom:callable, ?Run:atom, ?Place:nonneg, ?P:float, -Goal:callable) is det.
%
%   Goal holds for the facts of Atom's predicate. Place counts within their Run.

stored_fact(Module, Atom, Run, Place, P, Module:Stored) :-
    Atom =.. [Name|Arguments],
    atom_concat('$mapita facts ', Name, Long),
    Stored =.. [Long, P, Run, Place|Arguments].

%!  read_facts(+Stream:stream, +Module:atom, +Epsilon, +File:atom) is det.
%
%   Reads on while the terms are uncertain facts with atomic arguments.

read_facts(Stream, Module, Epsilon, File) :-
    stream_property(Stream, position(Start)),
    stream_position_data(line_count, Start, Line),
    variant_sha1(File-Start, Run),
    loading_owner(Owner),
    ( Epsilon = above(_) -> Least = 1.0e-9 ; Least is max(Epsilon, 1.0e-15) ),
    Reader = reader(Stream, Module, Least, Run, Owner, File:Line),
    next_fact(Reader, none, 0, [], Last, Count, Known),
    % The term that ended the run is left for whoever reads next.
    (   Last == none
    ->  set_stream_position(Stream, Start)
    ;   set_stream_position(Stream, Last),
        read_term(Stream, _, [module(Module)]),
        findall(Head, '$member'(known(Head, _, _, _), Known), Latest),
        reverse(Latest, Heads),
        store_items([facts(Heads, Run, Count)-(File:Line)])
    ).

next_fact(Reader, Before, Place, Known0, Last, Count, Known) :-
    Reader = reader(Stream, Module, Least, _, Owner, Where),
    (   read_term(Stream, Term, [module(Module), term_position(Position), syntax_errors(quiet)]),
        nonvar(Term),
        ( Term = ::(P, Atom) -> true ; Term = Atom:P ),
        float(P),
        P > 0.0,
        1.0 - P > Least,
        compound(Atom),
        is_flat(Atom),
        (   \+ \+ record(Known0, Atom, Place, P, Owner, Where)
        ->  Known1 = Known0
        ;   declared(Reader, Term, Atom, New),
            Known1 = [New|Known0],
            \+ \+ record(Known1, Atom, Place, P, Owner, Where)
        )
    ->  Next is Place + 1,
        next_fact(Reader, Position, Next, Known1, Last, Count, Known)
    ;   Last-Count-Known = Before-Place-Known0
    ).

is_flat(Atom) :-
    \+ ( arg(_, Atom, Argument), \+ atomic(Argument) ).

record(Known, Atom, Place, P, Owner, Where) :-
    memberchk(known(Atom, Place, P, Stored), Known),
    '$record_clause'(Stored, Owner, Where).

declared(reader(_, Module, _, Run, Owner, _), Term, Atom, known(Head, Place, P, Stored)) :-
    catch(clause_item(Term, style(0.0, false), Item), error(_, _), fail),
    Item = choice(summed, fixed([Atom], _), true, each),
    compound_name_arity(Atom, Name, Arity),
    Arity > 0,
    functor(Head, Name, Arity),
    stored_fact(Module, Head, Run, Place, P, _:Stored),
    functor(Stored, Long, Longer),
    '$compile_aux_clauses'([(:- multifile(Long/Longer))], Owner).
