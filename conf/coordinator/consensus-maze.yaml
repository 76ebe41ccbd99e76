# As consensus-local, but the learned policy proposes the first slots and the hypotheses.
_target_: maze_rail.coordinators.self_organizing.Consensus
generator: maze
checkpoint: null # a training run's folder; null: the shipped weights of maze
period: 2
rounds: 8
lookahead: 24
hypotheses: 1
within: 0.05
iterations: 2
k: adaptive
limit: 2000
neighbours: 12
message_loss: 0.0
message_delay: 0
seed: 0
audit: false
