# Large neighbourhood search on top of pp, searching again after every malfunction.
_target_: maze_rail.coordinators.lns.NeighbourhoodSearch
iterations: null # of the first search; null: from 1,200 to 30,000, by the size of the scenario
seconds: null    # a time for the first search, in place of iterations; results then vary
repair: 0.75     # a search after a malfunction, as a share of the first
hedges: 200      # changes tried against future malfunctions, in scenarios as small as level 1
seed: 0
