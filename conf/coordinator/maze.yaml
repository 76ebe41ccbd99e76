# The learned dispatcher and router, under the slot mask.
_target_: maze_rail.coordinators.maze.Maze
checkpoint: null    # a training run's folder; null: the shipped weights
trust: []           # the classes of your own that it may import
dispatcher: learned # learned, greedy, heuristic, or another checkpoint
router: learned     # likewise
message_loss: 0.0   # the chance that a message between two trains is lost
message_delay: 0    # the steps that each takes
seed: 0             # of the losses
