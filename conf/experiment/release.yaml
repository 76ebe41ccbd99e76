# @package _global_
# Made the shipped weights. See checkpoints/maze/README.md.
maps: 100

warm_start:
  traffic: &all_densities
    - {level: 0, share: 1}
    - {level: 1, share: 1}
    - {level: 2, share: 2}
    - {level: 3, share: 3}
    - {level: 4, share: 8}
    - {level: 2, share: 1, speeds: fractional}
    - {level: 4, share: 1, speeds: fractional}
  episodes: 192

refinement:
  traffic: [{level: 1}, {level: 2}, {level: 3}, {level: 4}]
  rounds: 2
  episodes: 96

dispatch_tuning:
  traffic: *all_densities
  rounds: 8
  updates: 22
  pairs: 96
  learning_rate: 0.05

routing_tuning:
  traffic: [{level: 1}, {level: 2}, {level: 3}, {level: 4, share: 2}]
  rounds: 2
  updates: 12
  pairs: 96

validation:
  traffic: [{level: 1}, {level: 3}, {level: 4, share: 4}, {level: 2, speeds: fractional}]
  episodes: 96
