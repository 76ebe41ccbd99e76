# @package _global_
# The shipped maze, trained on for one network and timetable. Give files, a suite or corridors.
start_from: maze
lateness: 5.0 # on a real timetable nearly every train arrives

cloning:
  batch_size: 1024
  learning_rate: 0.002

refinement:
  rounds: 10
  updates: 16
  episodes: 6

curriculum:
  rounds: 0

validation:
  episodes: 32
