# @package _global_
# Trains decide step by step, under the slot mask. About four minutes on two cores.
book_ahead: false
lateness: 0.25
maps: 24

network:
  dispatch_width: 16
  heads: 16

search:
  simulations: 8
  malfunctions: 1.0

cloning:
  batch_size: 128
  learning_rate: 0.001
  routing_learning_rate: 0.001

curriculum:
  lessons: [{level: 0, trains: 4}, {level: 1}, {level: 2, trains: 15}]
  rounds: 4
  episodes: 48
  searches: 4
  goal: 0.5

refinement:
  traffic: [{level: 1}, {level: 2}, {level: 3}] # 10, 20 and 50 trains
  rounds: 2
  episodes: 48
  searches: 4

dispatch_tuning:
  rounds: 3
  noise: 0.2
  learning_rate: 0.06

routing_tuning:
  rounds: 1
  noise: 0.1
  learning_rate: 0.02

validation:
  traffic: [{level: 2}, {level: 4, share: 2}]
  episodes: 48
