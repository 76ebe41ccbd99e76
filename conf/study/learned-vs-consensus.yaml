seeds: 20
first_seed: 0
level: 4            # the map and traffic that each sweep changes in one way
coordinators: [maze, slots, lns, consensus-local, consensus-maze]
also: [dsa-local, consensus] # played only on that level as it is
# The sweeps. Each also has the level's or the coordinator's own value; [] skips one.
trains: [20, 40, 120]
malfunction_interval: [1800, 450]
neighbours: [2, 5, 24]
effort: [0.25, 4.0] # times the iterations of each coordinator that searches
message_loss: [0.1, 0.3, 0.6]
message_delay: [1, 2, 4]
corridors: [segrate-ospitaletto]
quick: false        # true: two seeds of level 1, and the first value of each sweep
workers: null       # processes; null: one for each usable core
output: null        # null: a new folder under runs/
resume: null        # the output of a run to complete
