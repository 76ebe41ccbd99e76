# @package _global_
# Both networks from nothing, in under five minutes on two cores. These are the values of train.yaml.
method: maze
