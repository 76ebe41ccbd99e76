# Trains propose plans for their neighbourhoods, and select among them by consensus.
_target_: maze_rail.coordinators.self_organizing.Consensus
generator: slots # of hypotheses: slots, a compiled search; cp-sat, the paper's model; or maze
period: 8        # steps between rounds
rounds: 6        # at the start and after a malfunction; 0 keeps the plan of pp throughout
lookahead: null  # steps before departure from which a train is planned; null: from the start
horizon: 100     # steps within which trains that may share track are neighbours
hypotheses: 1    # that a train keeps, beside the present plan,
within: 0.05     # if they cost at most this share more than its best
iterations: 20   # of each train's search, for generator=slots or maze
effort: 0.1      # these three are as for central, for generator=cp-sat
detours: 4
patience: 40
k: adaptive      # neighbours that a train asks: a number, all or adaptive
limit: 100000    # steps of selection, after which a component keeps its old plan
neighbours: null # with a number, a train has at most so many, and no centre plans or merges
message_loss: 0.0 # the chance that a message between two trains is lost
message_delay: 0  # the steps that each takes
seed: 0
audit: false     # run the independent checker on every merged plan
