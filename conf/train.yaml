defaults:
  - _self_
  - experiment: null # quick (these values), release, gpu, paper or tree-lstm

output: null      # null: a new folder under runs/
resume: null      # the output of a run to go on with
start_from: null  # a checkpoint whose weights a new run starts from
datasets: []      # stored decisions to clone first: files, or a run's datasets folder
seed: 0
executor: local   # or ray: play on the cluster at RAY_ADDRESS, or else on a private one
workers: null     # processes that play; null: one for each usable core
device: auto      # auto, cpu, cuda or mps
logger: local     # local: metrics.csv alone; wandb: that, and Weights & Biases
project: maze-rail # for wandb

method: maze      # maze: MADS and MAPF; tree-lstm: the monolithic baseline
slot_mask: true   # offer only choices that have a conflict-free continuation
patience: 30      # under the mask, the most steps that a choice may add to a journey
maps: 24          # training maps of each level; every episode has a new timetable
batch: 48         # episodes or searches that share each call of a network

network:
  conflict_width: 4
  dispatch_width: 16
  offer_features: true # MADS also sees the slot on offer
  shortcut: true       # the features also reach the last layers directly
  max_pooling: false   # MADS takes the worst of its conflicts, in place of their mean
  routing_width: 32
  heads: 16
  dropout: 0.1

search:
  simulations: 8    # for each searched decision
  exploration: 2.0  # the weight of the priors, in trains
  depth: 1000       # steps after which a simulation ends in an estimate
  teacher: rollouts # ends a simulation: rollouts of the policy, playouts by a fixed rule, or lns
  sampling: true    # choices are drawn by their odds; false: always the likeliest
  lns_iterations: 100
  temperature: 0.5  # the advantage, in trains, that multiplies a choice's odds by e
  anchor: 1.0       # the power of the student's own odds in a target
  stop_cost: 0.0    # in trains: a needless stop is cheap in one search, and dear as a habit

cloning:
  batch_size: 128
  learning_rate: 0.001 # of MADS
  routing_learning_rate: 0.001
  epochs: 30
  patience: 3         # epochs without a lower held-out loss before it stops
  held_out: 0.15
  drop_failed: false  # leave out the decisions of trains that did not arrive

# The stages, in order. Zero rounds skips one. Traffic is a list of
# {level, trains, speeds, share}: that level's maps, drawn in proportion to share.
curriculum: # MAPF, by search and cloning: one lesson a round, then the last until the goal is met
  lessons: [{level: 0, trains: 4}, {level: 1}, {level: 2, trains: 15}]
  rounds: 4
  episodes: 48
  searches: 4 # in each episode
  goal: 0.5   # the share of trains that arrive in the last lesson

warm_start: # MADS, cloned from a conflict heuristic; zero episodes skips it
  traffic: [{level: 1}, {level: 2}, {level: 3}, {level: 4, share: 2}, {level: 4, speeds: fractional}]
  episodes: 96
  risk: 1.0       # it waits from this head-on risk up
  confidence: 0.8 # the odds that its choice gets in the target

refinement: # MADS, by search and cloning
  traffic: [{level: 1}, {level: 2}, {level: 3}] # 10, 20 and 50 trains
  rounds: 2
  episodes: 48
  searches: 4

dispatch_tuning: # MADS, by evolution strategies on the return
  traffic: [{level: 2}, {level: 3}, {level: 4, share: 4}]
  rounds: 3
  updates: 12        # between validations
  pairs: 72          # of episodes, for each update
  noise: 0.2
  learning_rate: 0.06 # falls to zero over the stage
  malfunctions: 0.25 # the share of episodes that have any; they drown the signal

routing_tuning: # MAPF, likewise
  traffic: [{level: 3}, {level: 4}]
  rounds: 1
  updates: 2
  pairs: 48
  noise: 0.1
  learning_rate: 0.02
  malfunctions: 0.25

tree: # the network of method=tree-lstm
  tree_width: 16
  width: 32
  heads: 2
  layers: 1 # of attention across trains

ppo: # the only stage of method=tree-lstm
  traffic: [{level: 0}, {level: 1}, {level: 2}]
  rounds: 4
  updates: 10  # between validations
  episodes: 24 # for each update
  epochs: 1
  minibatches: 16
  learning_rate: 0.002 # falls to zero over the stage
  clip: 0.2
  entropy: 0.01
  discount: 0.995 # for each of a train's decisions
  smoothing: 0.9  # lambda of the advantage estimate
  deadlock_penalty: 0.5 # beside 1 for arriving

validation: # on seeds from 1000
  traffic: [{level: 2}, {level: 4, share: 2}]
  episodes: 48 # of each kind
