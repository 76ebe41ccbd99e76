# @package _global_
# The monolithic baseline, on a budget like that of experiment=paper. Made checkpoints/tree-lstm.
method: tree-lstm
lateness: 0.25
maps: 100
batch: 24

ppo:
  traffic:
    - {level: 0, share: 3}
    - {level: 1, share: 3}
    - {level: 2, share: 4}
    - {level: 3, share: 1}
    - {level: 4, share: 1}
  rounds: 10
  updates: 20

validation:
  traffic: [{level: 1}, {level: 2}, {level: 4}]
  episodes: 24
