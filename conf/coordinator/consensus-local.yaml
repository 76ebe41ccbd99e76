# As consensus, whose file explains the settings, but with few neighbours and no central plan.
_target_: maze_rail.coordinators.self_organizing.Consensus
generator: slots
period: 2
rounds: 8
lookahead: 24
hypotheses: 1
within: 0.05
iterations: 10
k: adaptive
limit: 2000
neighbours: 12
message_loss: 0.0
message_delay: 0
seed: 0
audit: false
