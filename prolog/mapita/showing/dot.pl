:- module(mapita_dot,
          [ diagram_dot/3,              % +Diagram, :Describe, -Text
            drawing_format/3,           % +Format, +Dot, -Text
            write_dot_file/2            % +File, +Text
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/loading', [call_library/1]).
:- use_module('../base/output', [replace_files/1]).
:- use_module(library(apply), [maplist/3]).
:- use_module(library(lists), [member/2, nth0/3]).
:- use_module(library(pairs), [group_pairs_by_key/2, pairs_keys_values/3]).

/** <module> Decision diagrams as Graphviz text
*/

:- meta_predicate diagram_dot(+, 2, -).

%!  diagram_dot(+Diagram:compound, :Describe, -Text:string) is det.
%
%   Diagram is as the foreign library gives it. call(Describe, Variable, Look)
%   gives look(Title, Values, Chosen): the node's text, Text-Style for each value
%   (`impossible` for one that is not drawn), and the value to highlight or `none`.

diagram_dot(diagram(Root, Nodes), Describe, Text) :-
    findall(Variable-node(Id, Children), member(node(Id, Variable, Children), Nodes), Pairs),
    keysort(Pairs, Sorted),
    group_pairs_by_key(Sorted, Levels),
    with_output_to(string(Text),
                   ( format('digraph mapita {~n'),
                     format('  node [shape=box, style=rounded, fontname="Helvetica", fontsize=11];~n'),
                     format('  edge [fontname="Helvetica", fontsize=10];~n'),
                     forall(member(Level, Levels), write_level(Describe, Level)),
                     forall(is_used_leaf(Root, Nodes, Leaf),
                            format('  n~w [label="~w", style=solid];~n', [Leaf, Leaf])),
                     format('}~n')
                   )).

is_used_leaf(Root, Nodes, Leaf) :-
    member(Leaf, [true, false]),
    (   Root == Leaf
    ->  true
    ;   member(node(_, _, Children), Nodes),
        memberchk(Leaf, Children)
    ->  true
    ).

write_level(Describe, Variable-Nodes) :-
    call(Describe, Variable, look(Title, Values, Chosen)),
    escaped(Title, Label),
    (   Chosen == none
    ->  Fill = ''
    ;   Fill = ', style="rounded,filled", fillcolor="#fde8d0"'
    ),
    forall(member(node(Id, Children), Nodes),
           ( format('  n~w [label="~w"~w];~n', [Id, Label, Fill]),
             write_edges(Id, Children, Values, Chosen)
           )),
    format('  { rank=same;'),
    forall(member(node(Id, _), Nodes), format(' n~w;', [Id])),
    format(' }~n').

% Values that lead to the same node share an edge, except for the chosen one.
write_edges(Id, Children, Values, Chosen) :-
    pairs_keys_values(Branches, Children, Values),
    findall((Child-IsChosen)-Look,
            ( nth0(Value, Branches, Child-Look),
              Look \== impossible,
              ( Value == Chosen -> IsChosen = true ; IsChosen = false )
            ),
            Edges0),
    keysort(Edges0, Edges),
    group_pairs_by_key(Edges, Groups),
    forall(member(Group, Groups), write_edge(Id, Group)).

write_edge(Id, (Child-IsChosen)-Looks) :-
    pairs_keys_values(Looks, Texts, [Style|_]),
    atomic_list_concat(Texts, '\n', Text),
    escaped(Text, Label),
    (   IsChosen == true
    ->  Colour = ', color="#c2410c", fontcolor="#c2410c", penwidth=2.5'
    ;   Colour = ''
    ),
    format('  n~w -> n~w [label=" ~w", style=~w~w];~n', [Id, Child, Label, Style, Colour]).

% Graphviz reads backslash escapes and HTML entities inside quotes.
escaped(Text, Escaped) :-
    atom_chars(Text, Chars),
    maplist(escaped_char, Chars, Parts),
    atomic_list_concat(Parts, Escaped).

escaped_char('"', '\\"') :- !.
escaped_char(\, '\\\\') :- !.
escaped_char('\n', '\\n') :- !.
escaped_char(&, '&amp;') :- !.
escaped_char(Char, Char).

%!  write_dot_file(+File:text, +Text:string) is det.

write_dot_file(File, Text) :-
    replace_files([File-Text]).

%!  drawing_format(+Format:oneof([dot,svg]), +Dot:string, -Text:string) is det.

drawing_format(dot, Dot, Dot).
drawing_format(svg, Dot, Svg) :-
    (   absolute_file_name(path(dot), Program, [access(execute), file_errors(fail)]),
        use_module(library(process), []),
        call_library(process:process_create(Program, ['-Tsvg'], [stdin(pipe(In)), stdout(pipe(Out)), process(Process)])),
        set_stream(In, encoding(utf8)),
        set_stream(Out, encoding(utf8)),
        call_cleanup(write(In, Dot), close(In)),
        call_cleanup(read_string(Out, _, Svg), close(Out)),
        call_library(process:process_wait(Process, exit(0)))
    ->  true
    ;   fault(no_graphviz)
    ).
