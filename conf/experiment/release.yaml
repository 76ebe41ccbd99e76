# @package _global_
# Made the shipped weights. See checkpoints/maze/README.md.
maps: 300
batch: 64

search:
  simulations: 12
  malfunctions: 0.15

cloning:
  batch_size: 4096
  learning_rate: 0.002
  routing_learning_rate: 0.002

refinement:
  traffic:
    - {level: 0, share: 2}
    - {level: 1, share: 2}
    - {level: 2, share: 2}
    - {level: 3, share: 6}
    - {level: 4, share: 16}
    - {level: 4, share: 1, malfunction_interval: 500}
    - {level: 2, share: 1, speeds: fractional}
    - {level: 4, share: 2, speeds: fractional}
  rounds: 10
  updates: 80
  episodes: 64

curriculum:
  lessons:
    - {level: 2, share: 2, malfunction_interval: 400}
    - {level: 3, share: 2, malfunction_interval: 1500}
    - {level: 3, share: 2, speeds: fractional}
    - {level: 4, share: 4, malfunction_interval: 3000}
    - {level: 4, share: 1, speeds: fractional}
    - {level: 4, share: 1, malfunction_interval: 400}
    - {level: 0, share: 1}
  rounds: 10
  updates: 36
  episodes: 40
  searches: 6

validation:
  traffic: [{level: 1}, {level: 3}, {level: 4, share: 4}, {level: 4, speeds: fractional}]
  episodes: 200
