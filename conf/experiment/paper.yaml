# @package _global_
# The sizes and recipe of the Maze-Flatland paper. Made checkpoints/maze-paper.
defaults: [stepwise]

slot_mask: false
maps: 100
batch: 256

network:
  conflict_width: 128
  dispatch_width: 128
  offer_features: false
  shortcut: false
  max_pooling: true
  routing_width: 512
  heads: 16
  dropout: 0.1

search:
  simulations: 16
  teacher: playouts
  anchor: 0.2
  stop_cost: 0.2

cloning:
  learning_rate: 0.005
  entropy: 0.0 # a train that is asked in every step must be sure, or it departs by chance
  routing_learning_rate: 0.0003
  epochs: 6
  patience: 1

curriculum:
  lessons: [{level: 0}, {level: 1}, {level: 2, trains: 15}]
  rounds: 5
  episodes: 192
  searches: 24
  goal: 1.0

warm_start:
  traffic: [{level: 1}, {level: 2}, {level: 3}]
  episodes: 64
  risk: 0.4
  confidence: 0.999
  softness: 0.1

refinement:
  traffic: [{level: 1}, {level: 2}, {level: 3, share: 2}, {level: 4, share: 6}]
  self_play: true
  rounds: 18
  updates: 20
  episodes: 10
  searches: 1
  learning_rate: 0.0002

dispatch_tuning:
  rounds: 0

routing_tuning:
  rounds: 0

validation:
  traffic: [{level: 2}, {level: 4}]
  episodes: 48
