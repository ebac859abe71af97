:- module(mapita_wording,
          [ term_text/2,                % +Term, -Text
            log_probability_text/2,     % +Logarithm, -Text
            users_names/2,              % +Term, -Plain
            conjunction/2,              % +Goals, -Conjunction
            conjuncts/2                 % +Conjunction, -Goals
          ]).
:- set_module(base(system)).
:- use_module(library(apply), [maplist/3]).

/** <module> Terms and numbers as a person would write them
*/

%!  term_text(+Term, -Text:string) is det.
%
%   Text reads back as Term, and has the variables A, B, ... and _.

term_text(Term, Text) :-
    ground(Term),
    !,
    format(string(Text), '~W', [Term, [quoted(true), module(mapita), cycles(true)]]).
term_text(Term, Text) :-
    copy_term_nat(Term, Copy),
    numbervars(Copy, 0, _, [singletons(true), functor_name('$mapita_variable')]),
    with_output_to(string(Text),
                   write_term(Copy, [ quoted(true), module(mapita), cycles(true),
                                      portray_goal(mapita_wording:write_variable)
                                    ])).

:- public write_variable/2.

write_variable('$mapita_variable'(Name), _) :-
    write_term('$VAR'(Name), [numbervars(true)]).

%!  log_probability_text(+Logarithm:float, -Text:string) is det.
%
%   Text is e^Logarithm to six digits, even where a float would be 0.

log_probability_text(Logarithm, Text) :-
    (   Logarithm =:= -inf
    ->  Text = "0"
    ;   Logarithm > -700
    ->  P is exp(Logarithm),
        format(string(Text), '~6g', [P])
    ;   Exponent is floor(Logarithm/log(10) + 1.0e-7),
        Mantissa is exp(Logarithm - Exponent*log(10)),
        format(string(Text), '~6ge~d', [Mantissa, Exponent])
    ).

%!  users_names(+Term, -Plain) is det.
%
%   Plain is Term without the names that we generate.

users_names(Term, Plain) :-
    (   cyclic_term(Term)
    ->  Plain = Term
    ;   renamed(Term, Plain)
    ).

renamed(Term, Plain) :-
    (   atom(Term)
    ->  users_name(Term, Plain)
    ;   ( \+ compound(Term) ; is_dict(Term) )
    ->  Plain = Term
    ;   Term = '$msw'(Switch, _, Value)
    ->  Plain = msw(Switch, Value)
    ;   ( Term = '$some'(Goal, _) ; Term = '$each'(Goal, _) ; Term = '$unfold'(Goal) )
    ->  renamed(Goal, Plain)
    ;   compound_name_arguments(Term, Name, Arguments),
        users_name(Name, Shown),
        maplist(renamed, Arguments, Plains),
        compound_name_arguments(Plain, Shown, Plains)
    ).

users_name(Name, Shown) :-
    (   Name == []
    ->  Shown = Name
    ;   ( atom_concat('$negated ', Shown, Name) ; atom_concat('$positive ', Shown, Name) )
    ->  true
    ;   memberchk(Name-Shown, [ '$violated'-false, '$msw'-msw, '$select'-select_weighted, '$selected'-selected,
                              '$first'-cut, '$report'-report, '$likelihood'-likelihood
                            ])
    ->  true
    ;   Shown = Name
    ).

%!  conjunction(+Goals:list, -Conjunction:callable) is det.

conjunction([], true).
conjunction([Goal|Goals], Conjunction) :-
    (   Goals == []
    ->  Conjunction = Goal
    ;   Conjunction = (Goal, Rest),
        conjunction(Goals, Rest)
    ).

%!  conjuncts(+Conjunction, -Goals:list) is det.

conjuncts(Conjunction, Goals) :-
    conjuncts(Conjunction, Goals, []).

conjuncts(Goal, Goals, Tail) :-
    (   nonvar(Goal),
        Goal = (A, B)
    ->  conjuncts(A, Goals, Middle),
        conjuncts(B, Middle, Tail)
    ;   Goals = [Goal|Tail]
    ).
