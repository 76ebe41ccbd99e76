defaults:
  - _self_
  - experiment: null # learned-vs-consensus

# Who runs. Change one's settings like coordinator.lns.iterations=500.
coordinators: [maze, slots, pp, greedy, deadlock-avoidance]
checkpoint: null  # a training run's folder, for the learned coordinators; null: the shipped weights
trust: []         # the classes of your own that it may import, such as [my_module.Mine]
baseline: null    # one of the coordinators: also print the others' paired differences from it

# Generated scenarios.
levels: null      # a list from 0 to 4; null: all five, or none when other scenarios are given
seeds: 50         # episodes on each level and corridor
first_seed: 0     # 0 to 49 are the test set: tune on 1000 to 1999
speeds: constant  # constant, fractional, or each speed's share of trains: '{1.0:0.5,0.5:0.5}'
map:              # null: the level's own
  trains: null
  width: null
  height: null
  cities: null
  malfunction_interval: null  # mean steps between one train's malfunctions; 0 for none
  malfunction_min_duration: null
  malfunction_max_duration: null
  line_length: null
  p_level_free: null
  grid_mode: null
  rail_pairs_in_city: null
  rails_between_cities: null

# Given scenarios.
files: []          # saved environments, or folders or zips of them
suite: null        # a challenge's metadata.csv
first_only: false  # only the first environment of each test in the suite
legacy_maps: false # rebuild the suite's maps as Flatland drew its older published ones
corridors: []      # YAML files, or the names in conf/lines/; each seed is a perturbation
delays: null       # steps: play files and suites on each seed, with entry delays up to so long

rewards: default   # default, ecml2026, delay, or your own module.Class
engine: flatland   # flatland, or twin: the same numbers, faster
executor: local    # or ray: the cluster at RAY_ADDRESS, or else a private one
workers: null      # processes; null: one for each usable core
timeout: 3600      # seconds, after which an episode has failed; null for no limit
logger: local      # wandb: also send the tables to Weights & Biases
project: null      # there, as name or team/name; null: WANDB_PROJECT, or else maze-rail
output: null       # null: a new folder under runs/
resume: null       # the output of a run to complete
