:- module(mapita_host_messages,
          [ host_text//1                % +Message
          ]).
:- set_module(base(system)).

/** <module> Faults of the installation, and of living beside cplint
*/

%!  host_text(+Message:callable)// is semidet.

host_text(not_built(Arch)) -->
    [ 'mapita has no foreign library for ~w. '-[Arch] ], build_advice.
host_text(not_loadable(Why)) -->
    { Why = shared_object(_, Text) -> true ; Text = Why },
    [ 'The foreign library of mapita cannot be loaded here: ~w.'-[Text], nl ], build_advice.
host_text(not_provided(Indicator, Family)) -->
    [ 'mapita''s library(bddem) does not provide ~q.'-[Indicator], nl ],
    instead(Family).
host_text(unsaved_handle) -->
    [ 'A BDD or an environment lasts only as long as its process, and cannot be saved' ].
host_text(too_late(Library, File)) -->
    [ 'It is too late to choose mapita''s library(~w): ~w is already loaded.'-[Library, File], nl,
      'Restart Prolog and opt in before anything loads cplint' ].
host_text(internal(Text)) -->
    [ 'Internal error in mapita: ~w'-[Text] ].

build_advice -->
    [ 'Install the source pack, which builds it with cargo, or run make in a checkout' ].

instead(debugging) -->
    [ 'To look at a BDD, use create_dot/3' ].
