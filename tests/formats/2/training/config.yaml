output: training
resume: null
start_from: null
datasets: []
seed: 0
executor: local
workers: 1
device: cpu
logger: local
project: maze-rail
method: maze
slot_mask: true
book_ahead: true
lateness: 1.0
patience: 30
maps: 1
batch: 4
network:
  conflict_width: 4
  dispatch_width: 4
  offer_features: true
  shortcut: true
  routing_width: 4
  heads: 2
  dropout: 0.1
  max_pooling: false
  layers: 1
search:
  simulations: 3
  exploration: 2.0
  depth: 1000
  teacher: rollouts
  sampling: true
  lns_iterations: 100
  temperature: 0.5
  anchor: 1.0
  stop_cost: 0.0
  malfunctions: 0.0
cloning:
  batch_size: 2048
  learning_rate: 0.004
  routing_learning_rate: 0.003
  epochs: 2
  patience: 3
  held_out: 0.15
  drop_failed: false
  entropy: 0.02
curriculum:
  lessons:
  - level: 0
    trains: null
    speeds: constant
    share: 1.0
    malfunction_interval: 60
  rounds: 1
  updates: 1
  episodes: 1
  searches: 1
  goal: 1.0
  lateness: 5.0
warm_start:
  traffic:
  - level: 1
    trains: null
    speeds: constant
    share: 1.0
    malfunction_interval: null
  episodes: 0
  risk: 1.0
  confidence: 0.8
refinement:
  traffic:
  - level: 1
    trains: null
    speeds: constant
    share: 1.0
    malfunction_interval: null
  rounds: 1
  updates: 1
  episodes: 1
  searches: 1
dispatch_tuning:
  traffic:
  - level: 1
    trains: null
    speeds: constant
    share: 1.0
    malfunction_interval: null
  rounds: 0
  updates: 2
  pairs: 2
  noise: 0.2
  learning_rate: 0.06
  malfunctions: 0.25
routing_tuning:
  traffic:
  - level: 1
    trains: null
    speeds: constant
    share: 1.0
    malfunction_interval: null
  rounds: 0
  updates: 2
  pairs: 2
  noise: 0.1
  learning_rate: 0.02
  malfunctions: 0.25
tree:
  tree_width: 16
  width: 32
  heads: 2
  layers: 1
ppo:
  traffic:
  - level: 0
    trains: null
    speeds: constant
    share: 1.0
    malfunction_interval: null
  - level: 1
    trains: null
    speeds: constant
    share: 1.0
    malfunction_interval: null
  - level: 2
    trains: null
    speeds: constant
    share: 1.0
    malfunction_interval: null
  rounds: 4
  updates: 10
  episodes: 24
  epochs: 1
  minibatches: 16
  learning_rate: 0.002
  clip: 0.2
  entropy: 0.01
  discount: 0.995
  smoothing: 0.9
  deadlock_penalty: 0.5
validation:
  traffic:
  - level: 1
    trains: null
    speeds: constant
    share: 1.0
    malfunction_interval: null
  episodes: 2
