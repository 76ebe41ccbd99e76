# @package _global_
# Larger networks and far more play, for a GPU with many cores beside it. It has not been run.
defaults: [release]

maps: 1000
batch: 512

network:
  conflict_width: 32
  dispatch_width: 128
  routing_width: 256

search:
  simulations: 32

cloning:
  batch_size: 1024

curriculum:
  episodes: 2048

warm_start:
  episodes: 1024

refinement:
  rounds: 8
  episodes: 2048

dispatch_tuning:
  rounds: 20
  pairs: 2048
  noise: 0.1
  learning_rate: 0.02

routing_tuning:
  rounds: 10
  pairs: 2048
  noise: 0.05
  learning_rate: 0.01

validation:
  episodes: 500
