# As consensus, whose file explains the other settings, but the trains select by DSA.
_target_: maze_rail.coordinators.self_organizing.Dsa
activation: 0.9 # the chance that a train acts in its turn
epsilon: 0.0    # the chance that it then chooses at random
generator: slots
period: 8
rounds: 6
lookahead: null
horizon: 100
hypotheses: 1
within: 0.05
iterations: 20
effort: 0.1
detours: 4
patience: 40
limit: 100000
neighbours: null
message_loss: 0.0
message_delay: 0
seed: 0
audit: false
