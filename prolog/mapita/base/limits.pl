:- module(mapita_limits,
          [ query_limits/2,             % +Options, -Limits
            within_limits/4,            % +Limits, +Trie, :Endless, :Goal
            native_controls/2,          % +Limits, -Controls
            check_derivation/1,         % +RecordedBytes
            show_progress/3             % +Display, +Stage, +News
          ]).
:- set_module(base(system)).
:- use_module(loading, [call_library/1]).
:- use_module(native, [native_room/1]).
:- use_module(growth, [growth/3]).
:- use_module(library(error), [must_be/2]).

/** <module> The time and memory of a query, and showing its progress

Limits is limits(Deadline, Bytes, Threads, Display). Deadline is a time stamp
or `none`. Display is `none`, or display(Start, Due): when the query began and
when the next progress line is due.
*/

:- meta_predicate within_limits(+, +, 1, 0).

%!  query_limits(+Options:list, -Limits:compound) is det.
%
%   Options have been checked. The flags give what they leave out.

query_limits(Options, limits(Deadline, Bytes, Threads, Display)) :-
    get_time(Now),
    (   memberchk(time_limit(Seconds), Options),
        Seconds < 1.0e9
    ->  Deadline is Now + Seconds
    ;   Deadline = none
    ),
    option_or_flag(memory_limit(AskedBytes), Options, mapita_memory_limit),
    option_or_flag(threads(AskedThreads), Options, mapita_threads),
    (   native_room(Room)
    ->  Bytes is min(AskedBytes, max(1, Room // 3))
    ;   Bytes is min(AskedBytes, 1 << 50)
    ),
    Threads is min(AskedThreads, 1 << 20),
    (   shows_progress
    ->  Due is Now + 2,
        Display = display(Now, Due)
    ;   Display = none
    ).

option_or_flag(Option, Options, Flag) :-
    arg(1, Option, Value),
    (   memberchk(Option, Options)
    ->  true
    ;   current_prolog_flag(Flag, Value),
        must_be(positive_integer, Value)
    ).

shows_progress :-
    current_prolog_flag(mapita_progress, When),
    (   When == auto
    ->  stream_property(user_error, tty(true))
    ;   When == true
    ).

%!  native_controls(+Limits:compound, -Controls:compound) is det.
%
%   What is left of Limits, in the form that the foreign solvers take.

native_controls(limits(Deadline, Bytes, Threads, Display),
                controls(Threads, Bytes, Seconds, Disabled, Patience, Display, Logs)) :-
    (   Deadline == none
    ->  Seconds = none
    ;   get_time(Now),
        Seconds is Deadline - Now
    ),
    current_prolog_flag(mapita_disabled, Disabled),
    current_prolog_flag(mapita_patience, Patience),
    (   call_library(prolog_debug:debugging(mapita, true))
    ->  Logs = true
    ;   Logs = false
    ).

%!  within_limits(+Limits:compound, +Trie:blob, :Endless, :Goal) is semidet.
%
%   Runs a derivation. Prolog's own limits on stacks and tables stop what the
%   recorder never hears of; they are lowered meanwhile if ours is lower.
%   Trie names the samples of growth.pl. Once the derivation is large, Endless is
%   asked for a predicate that can never end.

within_limits(Limits, Trie, Endless, Goal) :-
    Limits = limits(Deadline, Bytes, _, _),
    statistics(stack, Stacks),
    statistics(table_space_used, Tables),
    (   nb_current(mapita_derivation, Outer)
    ->  true
    ;   Outer = none
    ),
    b_setval(mapita_derivation, derivation(Limits, Trie, unasked, Stacks, Tables)),
    StackLimit is Stacks + max(Bytes, 1 << 20),
    TableLimit is Tables + max(Bytes, 1 << 20),
    setup_call_cleanup(asserta((endless(Trie, Indicator) :- call(Endless, Indicator)), Reference),
                       catch(with_flag_at_most(stack_limit, StackLimit,
                                               with_flag_at_most(table_space, TableLimit, until(Deadline, Goal))),
                             error(resource_error(Resource), Context),
                             exhausted(Resource, Context, Trie)),
                       erase(Reference)),
    b_setval(mapita_derivation, Outer).

% The goal is kept in a clause, since a sandboxed client can change a global variable.
:- thread_local endless/2.

with_flag_at_most(Flag, Limit, Goal) :-
    current_prolog_flag(Flag, Old),
    (   Old =< Limit
    ->  once(Goal)
    ;   setup_call_cleanup(set_prolog_flag(Flag, Limit), once(Goal), set_prolog_flag(Flag, Old))
    ).

% A separate thread watches the deadline. With library(time), SWI-Prolog 9.0.4 now and then hangs in halt/1.
until(none, Goal) :-
    !,
    once(Goal).
until(Deadline, Goal) :-
    \+ current_prolog_flag(threads, true),
    !,
    % The module's name is built at run time, so that a saved state does not include the library.
    use_module(library(time), []),
    atom_string(Time, "time"),
    setup_call_cleanup(Time:alarm_at(Deadline, mapita_limits:out_of_time, Alarm, []),
                       once(Goal),
                       Time:remove_alarm(Alarm)).
until(Deadline, Goal) :-
    thread_self(Query),
    setup_call_cleanup(( thread_create(keep_time(Query, Deadline), Keeper, []),
                         assertz(timed_by(Keeper))
                       ),
                       once(Goal),
                       ( retractall(timed_by(Keeper)),
                         thread_send_message(Keeper, done),
                         thread_join(Keeper, _)
                       )).

:- thread_local timed_by/1.

keep_time(Query, Deadline) :-
    keep_time(Query, Deadline, 0).

keep_time(Query, Due, Tries) :-
    thread_self(Keeper),
    (   thread_get_message(Keeper, done, [deadline(Due)])
    ->  true
    ;   thread_signal(Query, time_is_up(Keeper, Tries)),
        get_time(Now),
        Next is Now + 0.0002*(1 + Tries/10),
        More is Tries + 1,
        keep_time(Query, Next, More)
    ).

% An exception in the midst of tabling, or of loading a library, leaves them broken. So the
% signal comes again until it finds a better moment, for about a second.
time_is_up(Keeper, Tries) :-
    (   timed_by(Keeper),
        (   Tries > 300
        ->  true
        ;   prolog_current_frame(Frame),
            is_good_moment(Frame)
        )
    ->  retract(timed_by(Keeper)),
        out_of_time
    ;   true
    ).

is_good_moment(Frame) :-
    \+ prolog_frame_attribute(Frame, parent_goal, system:'$undefined_procedure'(_, _, _, _)),
    interrupted_module(Frame, Module),
    % A signal may also interrupt the handler of the one before.
    \+ memberchk(Module, ['$tabling', mapita_limits]).

% The innermost frame that is neither the signal's nor a built-in's.
interrupted_module(Frame, Module) :-
    prolog_frame_attribute(Frame, parent, Parent),
    prolog_frame_attribute(Parent, predicate_indicator, Indicator),
    strip_module(system:Indicator, FrameModule, Plain),
    (   memberchk(Plain, [catch/3, setup_call_catcher_cleanup/4, sig_atomic/1, '$sig_atomic'/1])
    ->  % Tabling ends in these, and its own frame is gone by then.
        Module = '$tabling'
    ;   ( FrameModule == system ; Plain == time_is_up/2 )
    ->  interrupted_module(Parent, Module)
    ;   Module = FrameModule
    ).

out_of_time :-
    throw(error(resource_error(time), deriving)).

exhausted(Resource, Context, Trie) :-
    (   Context == deriving
    ->  Ours = Resource
    ;   \+ subsumes_term(mapita_stage(_), Context),
        ( is_dict(Context, stack_overflow) ; memberchk(Resource, [private_table_space, memory]) )
    ->  Ours = memory
    ;   throw(error(resource_error(Resource), Context))
    ),
    growth(Trie, Context, Growth),
    throw(error(resource_error(Ours), mapita_stage(derive(Growth)))).

%!  check_derivation(+RecordedBytes:nonneg) is det.
%
%   Called as the record grows. The tables count twice, since our trie is about as large.

check_derivation(Recorded) :-
    b_getval(mapita_derivation, Derivation),
    Derivation = derivation(limits(_, Bytes, _, Display), Trie, Asked, Stacks0, Tables0),
    statistics(stack, Stacks),
    statistics(table_space_used, Tables),
    (   Recorded + max(0, Stacks - Stacks0) + 2*(Tables - Tables0) > Bytes
    ->  throw(error(resource_error(memory), deriving))
    ;   Recorded + Tables - Tables0 > 32 << 20,
        Asked \== asked,
        nb_setarg(3, Derivation, asked),
        endless(Trie, Indicator)
    ->  growth(Trie, endless(Indicator), Growth),
        throw(error(resource_error(memory), mapita_stage(endless(Growth))))
    ;   Display = display(_, Due),
        get_time(Now),
        Now >= Due
    ->  growth(Trie, none, Growth),
        show_progress(Display, derive, Growth)
    ;   true
    ).

%!  show_progress(+Display:compound, +Stage:atom, +News:callable) is det.
%
%   Prints a line if one is due. They come less often as time goes on.

show_progress(Display, Stage, News) :-
    Display = display(Start, Due),
    get_time(Now),
    (   Now >= Due
    ->  Elapsed is Now - Start,
        Next is Now + max(2, Elapsed/4),
        nb_setarg(2, Display, Next),
        print_message(informational, mapita(progress(Elapsed, Stage, News)))
    ;   true
    ).
