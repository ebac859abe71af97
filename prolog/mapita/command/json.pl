:- module(mapita_json,
          [ write_json_line/2,          % +Stream, +Value
            json_text/2                 % +Value, -Text
          ]).
:- set_module(base(system)).
:- use_module(library(apply), [foldl/4]).

/** <module> Writing JSON

SWI-Prolog's own library moved between the versions that we support, is a package
that may be absent, and takes a large part of our start-up time to load.
*/

%!  write_json_line(+Stream:stream, +Value) is det.
%
%   Value is object(Pairs), a list, a string, a number, `true`, `false` or `null`.
%   JSON has no infinities, so they are null.

write_json_line(Stream, Value) :-
    json_text(Value, Text),
    write(Stream, Text),
    nl(Stream).

%!  json_text(+Value, -Text:string) is det.

json_text(Value, Text) :-
    json(Value, Parts, []),
    atomics_to_string(Parts, Text).

json(Value) -->
    (   { string(Value) }
    ->  json_string(Value)
    ;   { Value = Key-Own }
    ->  json_string(Key), [': '], json(Own)
    ;   { Value = object(Pairs) }
    ->  ['{'], elements(Pairs, ''), ['}']
    ;   { is_list(Value) }
    ->  ['['], elements(Value, ''), [']']
    ;   { float(Value), \+ abs(Value) < inf }
    ->  [null]
    ;   [Value]
    ).

elements([], _) --> [].
elements([Value|Values], Separator) -->
    [Separator], json(Value), elements(Values, ', ').

json_string(Text) -->
    ['"'],
    (   { is_plain(Text) }
    ->  [Text]
    ;   { string_codes(Text, Codes) },
        foldl(escaped, Codes)
    ),
    ['"'].

is_plain(Text) :-
    split_string(Text, "\"\\\1\\2\\3\\4\\5\\6\\a\b\t\n\v\f\r\16\\17\\20\\21\\22\\23\\24\\25\\26\\27\\30\\31\\32\\e\34\\35\\36\\37\", "", [_]),
    \+ sub_string(Text, _, _, _, "\0\").

escaped(Code, [Text|Tail], Tail) :-
    (   memberchk(Code, `"\\`)
    ->  format(string(Text), '\\~c', [Code])
    ;   Code < 0x20
    ->  format(string(Text), '\\u~|~`0t~16r~4+', [Code])
    ;   string_codes(Text, [Code])
    ).
