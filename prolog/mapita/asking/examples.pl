:- module(mapita_examples,
          [ has_examples/1,             % +Beginning
            example_lists/4             % +Names, +Name, +File, -Lists
          ]).
:- set_module(base(system)).
:- use_module('../base/errors', [fault/1]).
:- use_module('../base/native', [native_read/4]).
:- use_module('../reading/equations', [spelled_goals/4]).
:- use_module(evidence, [goal_literal/2]).
:- use_module(names, [is_program_goal/2]).
:- use_module(resolving, [resolved_goals/3]).
:- use_module(library(apply), [exclude/3, foldl/5]).
:- use_module(library(lists), [append/3, member/2]).

/** <module> ProbLog's examples: evidence/1,2, with a line of dashes between cases
*/

%!  has_examples(+Beginning:string) is semidet.

has_examples(Text) :-
    split_string(Text, "\n", " \t", Lines),
    member(Line, Lines),
    Line \== "",
    \+ sub_string(Line, 0, _, _, "%"),
    \+ is_rule(Line),
    !,
    (   sub_string(Line, 0, _, _, "evidence(")
    ->  sub_string(Text, _, _, _, ").")
    ;   sub_string(Line, 0, _, _, "/*"),
        once(sub_string(Text, _, _, _, "evidence("))
    ).

is_rule(Line) :-
    sub_string(Line, 0, _, _, "---"),
    split_string(Line, "", "- \t", [""]).

%!  example_lists(+Names:compound, +Name:atom, +File:atom, -Lists:list(list)) is det.
%
%   A list of literals per example. Name is what messages call File.

example_lists(Names, Name, File, Lists) :-
    native_read(File, pl, none, Read),
    (   Read = read(Text, _, _)
    ->  true
    ;   fault(bad_table(Name, Read))
    ),
    split_string(Text, "\n", "", Lines),
    blocks(Lines, 1, Blocks),
    catch(foldl(example(Names), Blocks, All, 1, _), bad_table(Why), fault(bad_table(Name, Why))),
    % Dashes may stand before the first example and after the last.
    ( All = [none|Later] -> true ; Later = All ),
    ( append(Kept, [none], Later) -> true ; Kept = Later ),
    findall(Case, ( member(Example, Kept), ( Example == none -> Case = [] ; Case = Example ) ), Lists).

blocks(Lines, First, [First-Block|Blocks]) :-
    (   append(Block, [Rule|Rest], Lines),
        is_rule(Rule)
    ->  length(Block, Count),
        Next is First + Count + 1,
        blocks(Rest, Next, Blocks)
    ;   Block-Blocks = Lines-[]
    ).

example(Names, First-Lines, Case, Number, Next) :-
    atomic_list_concat(Lines, '\n', Text),
    setup_call_cleanup(open_string(Text, In),
                       catch(observations(In, Names, Number, Literals),
                             error(syntax_error(_), stream(_, Inner, _, _)),
                             ( Line is First + Inner - 1, throw(bad_table(example_syntax(Number, Line))) )),
                       close(In)),
    (   Literals == []
    ->  Case = none,
        ( First =:= 1 -> Next = Number ; Next is Number + 1 )
    ;   exclude(==(true), Literals, Case),
        Next is Number + 1
    ).

observations(In, Names, Number, Literals) :-
    read_term(In, Term, [variable_names(Variables)]),
    (   Term == end_of_file
    ->  Literals = []
    ;   nonvar(Term),
        observation(Term, Variables, Names, Literal)
    ->  Literals = [Literal|More],
        observations(In, Names, Number, More)
    ;   throw(bad_table(bad_example(Number, Term)))
    ).

observation(evidence(Goal), Variables, Names, Literal) :-
    observation(evidence(Goal, true), Variables, Names, Literal).
observation(evidence(Given, Truth), Variables, Names, Literal) :-
    callable(Given),
    atom(Truth),
    goal_literal(Given, goal(Written)-Sign),
    spelled_goals([Written], Written, Variables, Spelled),
    resolved_goals(Names, Spelled, [Atom]),
    ground(Atom),
    is_program_goal(Names, Atom),
    downcase_atom(Truth, Word),
    memberchk(Word-Sign-Literal, [true-0-Atom, false-1-Atom, true-1-(\+ Atom), false-0-(\+ Atom), none-_-true]).
