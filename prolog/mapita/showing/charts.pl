:- module(mapita_charts,
          [ bar_chart/3                 % +Bars, +P, -Chart
          ]).
:- set_module(base(system)).
:- use_module(library(error), [must_be/2]).

/** <module> A probability as a chart for SWISH's c3 renderer
*/

%!  bar_chart(+Bars:oneof([both,single]), +P:number, -Chart:dict) is det.

bar_chart(Bars, P, Chart) :-
    must_be(number, P),
    (   Bars == both
    ->  Rest is 1.0 - P,
        Rows = ['T'-P, 'F'-Rest]
    ;   Rows = ['T'-P]
    ),
    findall(Tick, ( between(0, 10, Tenths), Tick is Tenths/10.0 ), Ticks),
    Scale = _{min:0.0, max:1.0, padding:_{bottom:0.0, top:0.0}, tick:_{values:Ticks}},
    Chart = c3{ data:_{x:elem, rows:[elem-prob|Rows], type:bar},
                axis:_{x:_{type:category}, y:Scale, rotated:true},
                size:_{height:100},
                legend:_{show:false}
              }.
