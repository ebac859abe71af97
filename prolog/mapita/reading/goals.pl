:- module(mapita_goals,
          [ goal_form/3,                % +Goal, +Scope, -Form
            body_leaf/4,                % +Body, +Scope, -Leaf, -Position
            form_part/3,                % +Form, -Part, -Position
            extend_closure/3,           % +Closure, +Arguments, -Goal
            without_carets/2,           % +Goal, -Body
            has_cut/1                   % +Body
          ]).
:- set_module(base(system)).
:- use_module(walks, [list_walker/2]).
:- use_module(library(lists), [append/3, same_length/2]).

/** <module> The forms that a goal can take

The analysis and both translations of a body read it through goal_form/3, so
they agree on what is a control construct and whose predicate a name means.

A scope is scope(Module, Defines), where call(Defines, Goal) tells whether the
program defines Goal.
*/

%!  goal_form(+Goal, +Scope:compound, -Form:callable) is det.
%
%   The program's own predicates win over all but the control constructs.

goal_form(Goal, _, Form) :-
    var(Goal),
    !,
    Form = unknown.
goal_form(Goal, Scope, Form) :-
    control_form(Goal, Scope, Control),
    !,
    Form = Control.
goal_form(Goal, scope(_, Defines), Form) :-
    callable(Goal),
    call(Defines, Goal),
    !,
    Form = program(Goal).
goal_form(Goal, _, Form) :-
    language_form(Goal, Language),
    !,
    Form = Language.
goal_form(Goal, scope(Module, _), Form) :-
    (   supplied_form(Goal, Module, Supplied)
    ->  Form = Supplied
    ;   collector(Goal, Inner),
        predicate_property(Module:Goal, implementation_module(Home)),
        memberchk(Home, ['$bags', aggregate]),
        predicate_property(Module:Goal, meta_predicate(Spec))
    ->  Form = collect(Goal, Inner, meta(Goal, Spec))
    ;   callable(Goal),
        predicate_property(Module:Goal, meta_predicate(Spec))
    ->  (   list_walker(Goal, Position),
            predicate_property(Module:Goal, implementation_module(apply))
        ->  arg(1, Spec, Extra),
            Form = library(Goal, Extra, Position, meta(Goal, Spec))
        ;   Form = meta(Goal, Spec)
        )
    ;   Form = prolog(Goal)
    ).

control_form(true, _, inline(true)).
control_form(fail, _, inline(fail)).
control_form(!, _, cut).
control_form((A, B), _, and(A, B)).
control_form((A ; B), _, Form) :-
    (   nonvar(A), A = (If -> Then)
    ->  Form = if(If, Then, B, (->))
    ;   nonvar(A), A = (If *-> Then)
    ->  Form = if(If, Then, B, (*->))
    ;   Form = or(A, B)
    ).
control_form('|'(A, B), Scope, Form) :-
    control_form((A ; B), Scope, Form).
control_form((If -> Then), _, if(If, Then, fail, (->))).
control_form((If *-> Then), _, if(If, Then, fail, (*->))).
control_form(\+ A, _, not(A)).
control_form(not(A), _, not(A)).
control_form(Qualifier:Goal, scope(Module, _), Form) :-
    (   Qualifier == Module
    ->  Form = call(Goal)
    ;   Form = external(Qualifier:Goal)
    ).

language_form(A = B, inline(A = B)).
language_form(db(Goal), external(Goal)).
language_form('$mapita_supplied'(Goal), supplied(Goal)).
language_form('$unfold'(Goal), unfold(Goal)).
language_form(msw(Switch, Value), draw(Switch, Value)).
language_form('$switch_pairs'(Switch, Pairs), switch(Switch, Pairs)).
language_form(forall(If, Then), not((If, \+ Then))).
language_form(once(Goal), first(Goal, fail, once/1)).
language_form(ignore(Goal), first(Goal, true, ignore/1)).
language_form(Goal, Form) :-
    compound(Goal),
    compound_name_arguments(Goal, Name, [Closure|Arguments]),
    closure_form(Name, Closure, Arguments, Form).

collector(findall(_, Goal, _), Goal).
collector(findall(_, Goal, _, _), Goal).
collector(bagof(_, Goal, _), Goal).
collector(setof(_, Goal, _), Goal).
collector(aggregate_all(_, Goal, _), Goal).

% What builtins.pl supplies, unless the user's Prolog has a predicate of that name.
supplied_form(clause(Head, Body), _, supplied(clause(Head, Body))) :-
    !.
supplied_form(Goal, Module, Form) :-
    compound(Goal),
    compound_name_arguments(Goal, Name, Arguments),
    supplied(Name, Arguments, Form),
    \+ predicate_property(Module:Goal, defined).

supplied(writenl, Terms, supplied(write_line('', Terms))).
supplied(debugprint, Terms, supplied(write_line(' ', Terms))).
supplied(subquery, [Goal, P], supplied(prob(Goal, true, P))).
supplied(subquery, [Goal, P, Evidence], supplied(subquery(Goal, P, Evidence))).
supplied(prob, [Goal, P], supplied(prob(Goal, true, P))).
supplied(prob, [Goal, Evidence, P], supplied(prob(Goal, Evidence, P))).
supplied(all, [Template, Goal, List], and(all_or_none(Template, Goal, List), List = [_|_])).
supplied(all_or_none, [Template, Goal, List], collect(all_or_none(Template, Goal, List), Goal, Plain)) :-
    Plain = and(findall(Goal-Template, Goal, Pairs), '$mapita_supplied'(distinct_values(Pairs, List))).

closure_form(call, Closure, Arguments, Form) :-
    (   extend_closure(Closure, Arguments, Goal),
        \+ is_lambda(Closure)
    ->  Form = call(Goal)
    ;   Form = apply(Closure, Arguments)
    ).
closure_form(maplist, Closure, Lists, map(Closure, Lists)) :-
    Lists = [_|_].

%!  extend_closure(+Closure, +Arguments:list, -Goal:callable) is semidet.
%
%   Goal is what call/N would call. Fails if Closure is not callable yet.

extend_closure(Closure, Arguments, Goal) :-
    callable(Closure),
    (   Closure = Module:Inner
    ->  extend_closure(Inner, Arguments, Extended),
        Goal = Module:Extended
    ;   Closure = '>>'(Parameters0, Body0),
        nonvar(Parameters0)
    ->  (   Parameters0 = Free/List
        ->  copy_term(Free-List-Body0, Free-Parameters-Body)
        ;   copy_term(Parameters0-Body0, Parameters-Body)
        ),
        is_list(Parameters),
        bind(Parameters, Arguments, Body, Goal)
    ;   Closure =.. Parts0,
        append(Parts0, Arguments, Parts),
        Goal =.. Parts
    ).

bind([Parameter|Parameters], [Argument|Arguments], Body, (Parameter = Argument, Goal)) :-
    !,
    bind(Parameters, Arguments, Body, Goal).
bind(_, Arguments, Body, Goal) :-
    Goal =.. [call, Body|Arguments].

% A lambda is copied when it is called, with the bindings that it has then.
is_lambda(Closure) :-
    strip_module(Closure, _, Plain),
    subsumes_term('>>'(_, _), Plain).

%!  body_leaf(+Body, +Scope:compound, -Leaf:callable, -Position:atom) is nondet.
%
%   Leaf is goal(Goal), `draw`, `cut`, or `unknown` for a goal that is not
%   bound yet. Position is the strongest thing above it: `positive`,
%   `negative`, `condition`, `collected` for findall/3 and its like, or `opaque`
%   for any other meta-predicate.

body_leaf(Body, Scope, Leaf, Position) :-
    leaf(Body, Scope, positive, Leaf, Position).

leaf(Goal, Scope, Outer, Leaf, Position) :-
    goal_form(Goal, Scope, Form),
    (   form_leaf(Form, Leaf0)
    ->  Leaf = Leaf0,
        Position = Outer
    ;   ( Form = meta(Meta, _) ; Form = collect(Meta, _, meta(_, _)) ; Form = library(Meta, _, _, _) ),
        Leaf = goal(Meta),
        Position = Outer
    ;   form_part(Form, Part, PartPosition),
        stronger(Outer, PartPosition, Inner),
        leaf(Part, Scope, Inner, Leaf, Position)
    ).

form_leaf(program(Goal), goal(Goal)).
form_leaf(unknown, unknown).
form_leaf(cut, cut).
form_leaf(draw(_, _), draw).
form_leaf(prolog(Goal), goal(Goal)) :-
    callable(Goal).

%!  form_part(+Form:callable, -Part, -Position:atom) is nondet.
%
%   Part is a goal directly inside Form.

form_part(and(A, B), Part, positive) :- ( Part = A ; Part = B ).
form_part(or(A, B), Part, positive) :- ( Part = A ; Part = B ).
form_part(if(If, _, _, _), If, condition).
form_part(if(_, Then, Else, _), Part, positive) :- ( Part = Then ; Part = Else ).
form_part(first(Goal, _, _), Goal, condition).
form_part(not(Goal), Goal, negative).
form_part(call(Goal), Goal, positive).
form_part(apply(Closure, Arguments), Goal, positive) :-
    closure_goal(Closure, Arguments, Goal).
form_part(map(Closure, Lists), Goal, positive) :-
    closure_goal(Closure, Lists, Goal).
form_part(library(Walk, Extra, Position, _), Goal, Position) :-
    arg(1, Walk, Closure),
    meta_goal(Extra, Closure, Goal).
form_part(collect(_, Inner, _), Goal, collected) :-
    meta_goal(^, Inner, Goal).
form_part(meta(Meta, Spec), Goal, opaque) :-
    arg(Index, Spec, Mode),
    arg(Index, Meta, Argument),
    meta_goal(Mode, Argument, Goal).

meta_goal(Extra, Closure, Goal) :-
    integer(Extra),
    length(Arguments, Extra),
    closure_goal(Closure, Arguments, Goal).
meta_goal(^, Argument, Goal) :-
    without_carets(Argument, Goal).
meta_goal(//, Body, Goal) :-
    callable(Body),
    catch(dcg_translate_rule((phrase --> Body), (_ :- Goal)), error(_, _), fail).

%!  without_carets(+Goal, -Body) is det.

without_carets(Goal, Body) :-
    (   subsumes_term(_^_, Goal)
    ->  arg(2, Goal, Inner),
        without_carets(Inner, Body)
    ;   Body = Goal
    ).

% Goal stays unbound if the closure is.
closure_goal(Closure, Like, Goal) :-
    same_length(Like, Arguments),
    ignore(extend_closure(Closure, Arguments, Goal)).

stronger(Outer, PartPosition, Inner) :-
    strength(Outer, A),
    strength(PartPosition, B),
    (   A >= B
    ->  Inner = Outer
    ;   Inner = PartPosition
    ).

strength(positive, 0).
strength(negative, 1).
strength(condition, 2).
strength(collected, 3).
strength(opaque, 4).

%!  has_cut(+Body) is semidet.
%
%   Body holds a cut that belongs to its clause.

has_cut(Body) :-
    nonvar(Body),
    cut_in(Body),
    !.

cut_in(!).
cut_in((A, B)) :- ( has_cut(A) ; has_cut(B) ).
cut_in((A ; B)) :- ( has_cut(A) ; has_cut(B) ).
cut_in('|'(A, B)) :- ( has_cut(A) ; has_cut(B) ).
cut_in((_ -> B)) :- has_cut(B).
cut_in((_ *-> B)) :- has_cut(B).
