# @package _global_
# Every stage from nothing, in under ten minutes on two cores. These are the values of train.yaml.
method: maze
