# The learned dispatcher and router, under the slot mask.
_target_: maze_rail.coordinators.maze.Maze
checkpoint: null    # a training run's folder; null: the shipped weights
trust: []           # the classes of your own that it may import
dispatcher: learned # learned, greedy, heuristic, or another checkpoint
router: learned     # likewise
