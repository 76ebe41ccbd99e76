# @package _global_
# The monolithic baseline, in the three phases of Jiang et al. Made checkpoints/tree-lstm.
method: tree-lstm
lateness: 0.25
maps: 100
batch: 16

tree: {tree_width: 24, width: 48, outlook: true}

ppo:
  traffic:
    - {level: 1, share: 1}
    - {level: 2, share: 2}
    - {level: 3, share: 2}
    - {level: 4, share: 3}
  rounds: 52
  updates: 40
  episodes: 16
  learning_rate: 0.0012
  entropy: 0.002
  discount: 0.999
  deadlock_penalty: 3.0 # a train that is stuck also holds up others
  standing_penalty: 3.0
  phases:
    - {share: 1, most_trains: 50}
    - {share: 1, most_trains: 50, departure: 0.2}
    - {share: 3, departure: 0.2, environment: 0.2}

validation:
  traffic: [{level: 2}, {level: 4}]
  episodes: 32
