coordinators:
- pp
- greedy
coordinator:
  pp:
    _target_: maze_rail.coordinators.pp.PrioritizedPlanning
  greedy:
    _target_: maze_rail.coordinators.greedy.Greedy
checkpoint: null
baseline: null
levels:
- 0
seeds: 2
first_seed: 1000
speeds: constant
map: {}
files: []
suite: null
first_only: false
corridors: []
rewards: default
engine: flatland
executor: local
workers: null
timeout: 3600.0
output: evaluation
resume: null
