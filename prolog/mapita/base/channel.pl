:- module(mapita_channel,
          [ open_channel/3,             % +Requests, +Replies, +Folder
            receive/2,                  % -Fields, -Bytes
            send/2,                     % +Fields, +Rows
            answer_directly/2,          % +Number, +Held
            column_table/4              % +Bytes, +Count, +Kinds, -Table
          ]).
:- set_module(base(system)).
:- use_module(native, [native_connect/3, native_receive/2, native_send/2, native_hold/2, native_column_table/4]).

/** <module> The messages to and from the Python package

src/ffi/serving.rs describes them. Fields are the Key-Value pairs of an object of JSON.
*/

%!  open_channel(+Requests:nonneg, +Replies:nonneg, +Folder:atom) is semidet.
%
%   From now on the process ends with Python, and then removes Folder.

open_channel(Requests, Replies, Folder) :-
    native_connect(Requests, Replies, Folder).

%!  receive(-Fields:list(pair), -Bytes:blob) is det.

receive(Fields, Bytes) :-
    native_receive(object(Fields), Bytes).

%!  send(+Fields:list(pair), +Rows) is det.
%
%   Rows is `none` or Renderer-Bytes, whose columns are then described too. Either may be `none`.

send(Fields, Rows) :-
    native_send(object(Fields), Rows).

%!  answer_directly(+Number:nonneg, +Held) is det.
%
%   Held is Handle-Renderer, which then answers single cases under Number without Prolog, or `none`.

answer_directly(Number, Held) :-
    native_hold(Number, Held).

%!  column_table(+Bytes:blob, +Count:nonneg, +Kinds:list(oneof([codes,numbers])), -Table:blob) is semidet.

column_table(Bytes, Count, Kinds, Table) :-
    native_column_table(Bytes, Count, Kinds, Table).
