# @package _global_
# Wider networks and far more play, for a GPU with 32 cores or more beside it. It has not been run.
# The workers run the networks, so wider ones slow self-play down.
defaults: [release]

maps: 1000

network:
  dispatch_width: 64
  routing_width: 64

cloning:
  batch_size: 32768

refinement:
  rounds: 20
  updates: 200
  episodes: 640 # 128 jobs

curriculum:
  rounds: 20
  updates: 100
  episodes: 640

validation:
  episodes: 1000
