# As consensus-local, but the trains select by DSA.
_target_: maze_rail.coordinators.self_organizing.Dsa
activation: 0.9
epsilon: 0.0
generator: slots
period: 4
rounds: 3
lookahead: 16
hypotheses: 1
within: 0.05
iterations: 20
limit: 2000
neighbours: 12
message_loss: 0.0
message_delay: 0
seed: 0
audit: false
