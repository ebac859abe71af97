:- module(mapita_lookups,
          [ pairs_trie/2,               % +Pairs, -Trie
            sub_term/2                  % ?Part, +Term
          ]).
:- set_module(base(system)).

/** <module> Looking up keys and subterms

Loading library(assoc) and library(occurs) for these would add a fifth to the time of a small query.
*/

%!  pairs_trie(+Pairs:list(pair), -Trie:blob) is det.
%
%   The keys of Pairs are distinct, and trie_lookup/3 finds their values.

pairs_trie(Pairs, Trie) :-
    trie_new(Trie),
    forall('$member'(Key-Value, Pairs), trie_insert(Trie, Key, Value)).

%!  sub_term(?Part, +Term) is nondet.

sub_term(Term, Term).
sub_term(Part, Term) :-
    compound(Term),
    arg(_, Term, Argument),
    sub_term(Part, Argument).
