:- module(mapita_json,
          [ write_json_line/2           % +Stream, +Value
          ]).
:- set_module(base(system)).
:- autoload(library(apply), [maplist/2]).
:- autoload(library(lists), [nth0/3]).

/** <module> Writing JSON

SWI-Prolog's own library moved between the versions that we support, is a package
that may be absent, and takes a large part of our start-up time to load.
*/

%!  write_json_line(+Stream:stream, +Value) is det.
%
%   Value is object(Pairs), a list, a string, a number, `true`, `false` or `null`.

write_json_line(Stream, Value) :-
    with_output_to(string(Text), write_json(Value)),
    format(Stream, '~w~n', [Text]).

write_json(object(Pairs)) :-
    !,
    write_all('{', Pairs, '}').
write_json(Key-Value) :-
    float(Value),
    is_plain(Key),
    !,
    format('"~w": ~w', [Key, Value]).
write_json(Key-Value) :-
    !,
    atom_string(Key, Name),
    write_json(Name),
    write(': '),
    write_json(Value).
write_json(List) :-
    is_list(List),
    !,
    write_all('[', List, ']').
write_json(Text) :-
    string(Text),
    is_plain(Text),
    !,
    format('"~w"', [Text]).
write_json(Text) :-
    string(Text),
    !,
    string_codes(Text, Codes),
    put_char('"'),
    maplist(write_json_code, Codes),
    put_char('"').
write_json(Constant) :-
    write(Constant).

% Quoted terms have their control characters escaped already. A query as typed may hold layout.
is_plain(Text) :-
    split_string(Text, "\"\\\t\n\v\f\r", "", [_]).

write_all(Open, Values, Close) :-
    write(Open),
    forall(nth0(Index, Values, Value),
           ( ( Index > 0 -> write(', ') ; true ),
             write_json(Value)
           )),
    write(Close).

write_json_code(Code) :-
    (   memberchk(Code, `"\\`)
    ->  format('\\~c', [Code])
    ;   Code < 0x20
    ->  format('\\u~|~`0t~16r~4+', [Code])
    ;   put_code(Code)
    ).
