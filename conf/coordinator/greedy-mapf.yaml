# An ablation of maze-paper: its router, and departures as early as allowed.
_target_: maze_rail.coordinators.maze.Maze
checkpoint: null # a training run's folder; null: the shipped weights of maze-paper
dispatcher: greedy
router: learned
slot_mask: false
