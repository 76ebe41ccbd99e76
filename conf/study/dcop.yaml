agents: [10, 20, 50, 100]
planted: [3, 5, 10] # solutions
instances: 100      # of each number of agents and of planted solutions
repeats: 5          # of each method on each instance; the paper makes 100
limit: 100000       # steps, after which a run has failed
workers: null       # processes; null: one for each usable core
output: null        # null: a new folder under runs/
