:- module(mapita_directives,
          [ directive_items/4,          % +Directive, +Module, -Items, -Remaining
            check_constraints/1         % +Module
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/items', [item/3]).
:- use_module(goals, [body_leaf/4]).
:- use_module(distribution, [distribution/4]).
:- use_module(problog, [problog_directive/3]).

/** <module> Directives inside an LPAD section

They give these items:

  - action(Head): do/1 may set atoms of this predicate.
  - switch(Switch, Probabilities): from set_sw/2. It may be scaled, as in syntax.pl. After a
    bad directive, Probabilities is refused(Cause, Where).
  - constraint(Body): `:- Body.`, where Body calls something that is not Prolog.
  - rule(Head, db(Head)): from dynamic/1, so that the program sees what is
    asserted and retracted later.
*/

%!  directive_items(+Directive, +Module:atom, -Items:list, -Remaining:list) is det.
%
%   Remaining is what Prolog must still run, if there are Items.

directive_items(Directive, _, [], []) :-
    \+ callable(Directive),
    !.
directive_items(Directive, _, Items, Remaining) :-
    is_problog(Directive),
    problog_directive(Directive, Items, Remaining),
    !.
directive_items(action(Specs), _, Items, []) :-
    !,
    findall(action(Head), declared_head(Specs, Head), Items).
directive_items(set_sw(Switch, Annotations), _, [Item], []) :-
    !,
    (   is_list(Annotations),
        Annotations \== []
    ->  distribution(Annotations, 1.0e-5, weights(Weights, _), Scaling),
        (   Scaling = scaled(Sum)
        ->  Item = scaled(Sum, switch(Switch, Weights))
        ;   Item = switch(Switch, Annotations)
        )
    ;   fault(bad_switch(Switch))
    ).
directive_items(dynamic(Specs), _, Items, [(:- dynamic(Specs))]) :-
    !,
    findall(rule(Head, db(Head)),
            catch(declared_head(Specs, Head), error(mapita_error(_), _), fail),
            Items).
directive_items(table(Specs), _, [], []) :-
    !,
    (   catch(forall(declared_head(Specs, _), true), error(mapita_error(_), _), fail)
    ->  true
    ;   fault(moded_table(Specs))
    ).
directive_items(Directive, Module, Items, []) :-
    (   \+ loader_directive(Directive),
        calls_program(Directive, Module, _)
    ->  Items = [constraint(Directive)]
    ;   Items = []
    ).

is_problog(unknown(_)).
is_problog(use_module(_)).
is_problog(consult(_)).
is_problog([_|_]).
is_problog(ensure_loaded(_)).
is_problog(csv_load(_, _)).
is_problog(sqlite_load(_)).
is_problog(load_external(_)).

loader_directive(include(_)).
loader_directive(encoding(_)).
loader_directive(module(_, _)).

declared_head(Specs, _) :-
    var(Specs),
    !,
    fault(bad_indicator(Specs)).
declared_head([], _) :-
    !,
    fail.
declared_head(Specs, Head) :-
    ( Specs = (First, Rest) ; Specs = [First|Rest] ),
    !,
    (   declared_head(First, Head)
    ;   declared_head(Rest, Head)
    ).
declared_head(Specs as _, Head) :-
    !,
    declared_head(Specs, Head).
declared_head(Spec, Head) :-
    (   ( Spec = Name/Arity, Extra = 0 ; Spec = Name//Arity, Extra = 2 ),
        atom(Name),
        integer(Arity)
    ->  Total is Arity + Extra,
        functor(Head, Name, Total)
    ;   fault(bad_indicator(Spec))
    ).

%!  calls_program(+Body, +Module:atom, -Goal:callable) is nondet.
%
%   Body calls Goal, which the program defines or Prolog does not.

calls_program(Body, Module, Goal) :-
    body_leaf(Body, scope(Module, mapita_directives:is_defined(Module)), goal(Goal), Position),
    Position \== opaque,
    (   is_defined(Module, Goal)
    ->  true
    ;   \+ predicate_property(Module:Goal, defined)
    ).

is_defined(Module, Goal) :-
    functor(Goal, Name, Arity),
    functor(Head, Name, Arity),
    (   item(Module, rule(Head, Body), _),
        Body \=@= db(Head)
    ;   item(Module, facts(Atoms, _, _), _),
        memberchk(Head, Atoms)
    ;   item(Module, choice(_, Heads, _, _), _),
        arg(1, Heads, Atoms),
        ( is_list(Atoms) -> memberchk(Head, Atoms) ; Atoms = Head )
    ),
    !.

%!  check_constraints(+Module:atom) is det.
%
%   Warns of constraints that call nothing known: they are mistyped directives.

check_constraints(Module) :-
    forall(( item(Module, constraint(Body), Where),
             calls_program(Body, Module, Goal),
             \+ is_defined(Module, Goal)
           ),
           ( functor(Goal, Name, Arity),
             print_message(warning, mapita(unknown_directive(Name/Arity, Where)))
           )).
