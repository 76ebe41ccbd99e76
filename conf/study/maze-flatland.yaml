levels: [0, 1, 2, 3, 4]
seeds: 50
first_seed: 0
results: []      # folders of `evaluate` to draw from, in place of playing again
engine: flatland # flatland, or twin: the same numbers, faster
workers: null    # processes; null: one for each usable core
output: null     # null: a new folder under runs/
