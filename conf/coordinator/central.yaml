# One CP-SAT model over all trains, for the least unweighted delay.
_target_: maze_rail.coordinators.central.Central
period: 50      # steps between plans; it also plans after a malfunction
lookahead: null # steps before departure from which a train is planned; null: from the start
effort: 0.1     # deterministic seconds of CP-SAT, for each of its two phases
detours: 4      # for each train: those at its next switches
patience: 40    # steps by which one plan may put a train back
decisions: null # a model with more loses its detours, and then patience; null: never
audit: false    # run the independent checker on every plan
