:- module(mapita_wording,
          [ term_text/2,                % +Term, -Text
            log_probability_text/2      % +Logarithm, -Text
          ]).
:- set_module(base(system)).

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
