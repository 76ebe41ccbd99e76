# maze with tree search at decision time. Centralised.
_target_: maze_rail.coordinators.maze_search.MazeSearch
checkpoint: null # a training run's folder; null: the shipped weights
simulations: 16  # of each search, each to the end of the episode
interval: 16     # steps between searches
routing: false   # also search the choices at switches, at about three times the cost
