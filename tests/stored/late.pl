% How often does it rain, and who is then late? The numbers are to be learned.
0.6226624914811721::rain.
0.7769432534738538::late(ann) :- rain, commuter(ann).
0.3308305143163238::late(bob) :- rain, commuter(bob).
0.5::late(P) :- rain, commuter(P), P \== ann, P \== bob.
0.1::late(P) :- commuter(P).
commuter(ann).
commuter(bob).
