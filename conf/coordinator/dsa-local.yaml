# As consensus-local, but the trains select by DSA.
_target_: maze_rail.coordinators.self_organizing.Dsa
activation: 0.9
epsilon: 0.0
generator: slots
period: 2
rounds: 8
lookahead: 24
hypotheses: 1
within: 0.05
iterations: 10
limit: 2000
neighbours: 12
message_loss: 0.0
message_delay: 0
seed: 0
audit: false
