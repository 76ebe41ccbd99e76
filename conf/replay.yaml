runs: []         # one folder of `evaluate`, which may be given bare; or none, for default settings
coordinators: [] # one, or two side by side; empty: the run's first, or maze
scenario: null   # a name in the run; with no run, level-N, a corridor or a saved file
seed: null       # null: the first
gif: false       # also write a GIF
output: null     # null: the run's own folder, or a new folder under runs/
