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
  simulations: 3
  teacher: playouts
  sampling: false
  temperature: 1.0
  anchor: 0.2
  stop_cost: 0.2

cloning:
  learning_rate: 0.005
  routing_learning_rate: 0.0003
  epochs: 6
  patience: 1
  drop_failed: true

curriculum:
  lessons: [{level: 0}, {level: 1}, {level: 2, trains: 15}]
  rounds: 8
  episodes: 256
  searches: 24

warm_start:
  traffic: [{level: 1}, {level: 2}, {level: 3}]
  episodes: 64
  risk: 0.4
  confidence: 0.99

refinement:
  rounds: 1
  episodes: 48
  searches: 16

dispatch_tuning:
  rounds: 0

routing_tuning:
  rounds: 0

validation:
  traffic: [{level: 2}, {level: 4}]
  episodes: 24
