# An ablation of maze-paper: its dispatcher, and shortest paths.
_target_: maze_rail.coordinators.maze.Maze
checkpoint: null # a training run's folder; null: the shipped weights of maze-paper
dispatcher: learned
router: greedy
slot_mask: false
