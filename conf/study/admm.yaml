corridor: utrecht-den-bosch # a YAML file, or a name in conf/lines/
seeds: 3                    # perturbations
first_seed: 0
regions: [2, 3, 4]
most_regions: 14            # in the figure of crossings
iterations: 25              # of ADMM, at most
workers: null               # processes; null: one for each usable core
output: null                # null: a new folder under runs/
