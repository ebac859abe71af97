:- module(mapita_phrases,
          [ place//1,                   % +Where
            term//1,                    % +Term
            some_of/2                   % +Items, -Text
          ]).
:- set_module(base(system)).
:- use_module('../base/wording', [term_text/2]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [append/3]).

/** <module> The parts that many messages share
*/

%!  place(+Where:callable)// is det.

place(File:Line) --> !, [ '~w:~d: '-[File, Line] ].
place(_) --> [].

%!  term(+Term)// is det.

term(Term) -->
    { term_text(Term, Text) },
    [ '~w'-[Text] ].

%!  some_of(+Items:list, -Text:text) is det.
%
%   Text lists Items, or the first of a great many.

some_of(Terms, Text) :-
    maplist(item_text, Terms, Items),
    length(Items, Count),
    (   Count > 30
    ->  length(First, 20),
        append(First, _, Items),
        More is Count - 20,
        atomic_list_concat(First, ', ', Start),
        format(string(Text), '~w, and ~D more', [Start, More])
    ;   atomic_list_concat(Items, ', ', Text)
    ).

item_text(Term, Text) :-
    ( atomic(Term) -> Text = Term ; term_text(Term, Text) ).
