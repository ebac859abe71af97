:- module(mapita_json,
          [ write_json_line/2,          % +Stream, +Value
            fit_fields/2                % +Model, -Fields
          ]).
:- set_module(base(system)).
:- use_module('../base/native', [native_json/2]).
:- use_module('../learning/learn', [model_parameters/2]).
:- use_module(library(apply), [foldl/5, maplist/3]).
:- use_module(library(lists), [member/2]).

/** <module> JSON, as the terms of src/ffi/json.rs
*/

%!  write_json_line(+Stream:stream, +Value) is det.

write_json_line(Stream, Value) :-
    native_json(Value, Text),
    write(Stream, Text),
    nl(Stream).

%!  fit_fields(+Model:compound, -Fields:list(pair)) is det.
%
%   How learning went, and what it found.

fit_fields(Model, [log_likelihood-Fit, iterations-Rounds, status-Said, parameters-Objects, skipped-Skipped]) :-
    Model = model(_, _, [status(Status), log_likelihood(Fit), rounds(Rounds), skipped(Rows)]),
    model_parameters(Model, Parameters),
    maplist(parameter_object, Parameters, Objects),
    length(Rows, Skipped),
    atom_string(Status, Said).

parameter_object(table(Name, States, Parents, Rows), object([variable-Text, states-StateTexts, parents-ParentTexts, (table)-Rows])) :-
    maplist(maplist(atom_string), [[Name], States, Parents], [[Text], StateTexts, ParentTexts]).
parameter_object(clause(File:Line, Heads, Body), object([file-Name, line-Line, heads-Objects, body-Text])) :-
    atom_string(File, Name),
    term_variables(Heads-Body, Variables),
    foldl(named_variable, Variables, Names, 0, _),
    findall(object([atom-Head, probability-P]), ( member(Atom:P, Heads), named_text(Names, Atom, Head) ), Objects),
    named_text(Names, Body, Text).

% A variable has the same name in the heads and in the body.
named_variable(Variable, Name = Variable, Number, Next) :-
    format(atom(Name), '~W', ['$VAR'(Number), [numbervars(true)]]),
    Next is Number + 1.

named_text(Names, Term, Text) :-
    format(string(Text), '~W', [Term, [quoted(true), module(mapita), variable_names(Names)]]).
