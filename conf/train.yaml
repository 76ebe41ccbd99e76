defaults:
  - _self_
  - experiment: null # quick (these values), release, gpu, paper or tree-lstm

output: null      # null: a new folder under runs/
resume: null      # the output of a run to go on with
start_from: null  # a checkpoint whose weights a new run starts from; maze: the shipped one
datasets: []      # stored decisions to clone first: files, or a run's datasets folder
seed: 0
executor: local   # or ray: play on the cluster at RAY_ADDRESS, or else on a private one
workers: null     # processes that play; null: one for each usable core
device: auto      # auto, cpu, cuda or mps
logger: local     # local: metrics.csv alone; wandb: that, and Weights & Biases
project: null     # there, as name or team/name; null: WANDB_PROJECT, or else maze-rail

# Your own maps, as for evaluate. They replace the levels of every stage.
files: []
suite: null
first_only: false
legacy_maps: false
corridors: []
delays: null      # steps: each episode of a file or suite draws entry delays up to so long
rewards: default  # Flatland's reward class: default, ecml2026, delay or module.Class

# Your own parts. Further keys go to the constructor: +dispatcher.width=64.
dispatcher: {_target_: null} # a torch module from offers to logits
router: {_target_: null}
features: {_target_: null}   # adds columns to each offer
reward: {_target_: null}     # the return of an episode, in place of arrivals and lateness

method: maze      # maze: MADS and MAPF; tree-lstm: the monolithic baseline
slot_mask: true   # offer only choices that have a conflict-free continuation
book_ahead: null  # true: trains choose whole slots, and self-play is compiled; false: they decide
                  # step by step, as in the paper; null: true, if the mask and the inputs allow it
patience: 30      # under the mask, the most steps that a choice may add to a journey
lateness: 1.0     # in the return: the trains that a whole horizon of Flatland's reward is worth
maps: 48          # training maps of each level; every episode has a new timetable
batch: 48         # episodes, searches or simulations in a worker's job

network:
  dispatch_width: 32
  routing_width: 32
  heads: 4             # of the router's attention
  layers: 2            # hidden layers after the first, if trains book ahead
  # The rest is for trains that decide step by step.
  conflict_width: 4
  offer_features: true # MADS also sees the slot on offer
  shortcut: true       # the features also reach the last layers directly
  max_pooling: false   # MADS takes the worst of its conflicts, in place of their mean
  dropout: 0.1

search:
  simulations: 16   # of each search
  exploration: 2.0  # the weight of the priors in the tree, in trains
  malfunctions: 0.0 # the share of searches whose simulations draw malfunctions of their own
  depth: 1000000    # steps after which a simulation ends in an estimate
  teacher: rollouts # ends a simulation: rollouts of the policy, playouts by a fixed rule, or lns
  sampling: true    # rollouts draw their choices; false: always the likeliest
  lns_iterations: 100
  temperature: 0.5  # in trains: differences in return well below this teach little
  # The rest is for trains that decide step by step.
  anchor: 1.0       # the power of the student's own probabilities in a target
  stop_cost: 0.0    # in trains: a needless stop is cheap in one search, and dear as a habit

cloning:
  batch_size: 2048
  learning_rate: 0.004 # of MADS; in self-play it falls to zero over the stage
  routing_learning_rate: 0.003
  entropy: 0.02       # in self-play, the bonus that keeps a policy exploring; it falls likewise
  drop_failed: false  # leave out the decisions of trains that did not arrive
  # Self-play clones each decision once. Other decisions are cloned until they are learned:
  epochs: 30
  patience: 3         # epochs without a lower held-out loss before it stops
  held_out: 0.15

# The stages. Zero rounds skips one. Traffic is a list of {level, trains, speeds,
# malfunction_interval, share}: that level's maps, drawn in proportion to share.
# Without a level, it is your own maps.
warm_start: # MADS, cloned from a heuristic
  traffic: [{level: 1}, {level: 2}, {level: 3}, {level: 4, share: 2}, {level: 4, speeds: fractional}]
  episodes: null  # 0 skips it; null: 0 if trains book ahead, else 96
  risk: 1.0       # step by step, it waits from this head-on risk up
  confidence: 0.8 # the probability that its choice gets in the target
  softness: 0.0 # step by step: within about so much of that risk, it is far less sure

refinement: # MADS, by search and cloning
  traffic: [{level: 1}, {level: 2}, {level: 3, share: 2}, {level: 4, share: 8}]
  rounds: 3
  updates: 20  # in a round of self-play; step by step, a round is one
  episodes: 18 # for each update
  searches: 2  # the most in each episode
  self_play: false # step by step too: end in rollouts, and clone every choice of each line
  learning_rate: null # in self-play, if not that of cloning

curriculum: # MAPF, by search and cloning: a new lesson each round, until the goal is met
  lessons:
    - {level: 2, malfunction_interval: 400}
    - {level: 3, speeds: fractional, malfunction_interval: 1500}
  rounds: 2
  updates: 20
  episodes: 18
  searches: 3
  goal: 1.0     # the share of trains that arrive in validation
  lateness: 5.0 # in its self-play: a router's choices move few arrivals, and many delays

dispatch_tuning: # MADS's last layer, by evolution strategies on the return
  traffic: [{level: 2}, {level: 3}, {level: 4, share: 4}]
  rounds: 0
  updates: 12        # between validations
  pairs: 72          # of episodes, for each update
  noise: 0.2
  learning_rate: 0.06 # falls to zero over the stage
  malfunctions: 0.25 # the share of episodes that have any; they drown the signal

routing_tuning: # MAPF's, likewise
  traffic: [{level: 3}, {level: 4}]
  rounds: 0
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
  outlook: false # each branch also foresees collisions and deadlocks up to the target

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
  gae_lambda: 0.9
  deadlock_penalty: 0.5 # beside 1 for arriving
  standing_penalty: 0.0 # for the other trains left on the map, or they learn to stand face to face
  # They share the rounds. Each may set most_trains, and rewards for departure and environment.
  phases: [{share: 1}]

validation: # on seeds from 1000
  traffic: [{level: 2}, {level: 4, share: 2}]
  episodes: 48 # of each kind
