# The networks and recipe of the Maze-Flatland paper, with no slot mask.
_target_: maze_rail.coordinators.maze.Maze
checkpoint: null # a training run's folder; null: the shipped weights of maze-paper
dispatcher: learned
router: learned
slot_mask: false
