# maze with tree search at decision time. Centralised.
_target_: maze_rail.coordinators.maze_search.MazeSearch
checkpoint: null  # a training run's folder; null: the shipped weights
trust: []         # the classes of your own that it may import
simulations: null # the most in a search; null: 160, or 16 with weights that decide step by step
interval: 16      # the most steps between searches
routing: null     # also search MAPF's choices; null: true, unless the weights decide step by step
