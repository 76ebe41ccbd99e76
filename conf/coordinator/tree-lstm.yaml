# The monolithic learned baseline: one policy over Flatland's five actions.
_target_: maze_rail.coordinators.tree_lstm.TreeLstm
checkpoint: null # a training run's folder; null: the shipped weights
seed: 0          # from which actions are drawn; null: always the likeliest
