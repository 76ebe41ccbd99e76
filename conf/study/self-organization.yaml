corridor: segrate-ospitaletto # a YAML file, or a name in conf/lines/
seeds: 35                     # perturbations
first_seed: 0
selection: consensus          # or dsa
# The paper's 5, 15 and 40 minutes, at the five steps a minute of that corridor:
period: 25                    # between rounds
horizon: 75                   # of a neighbourhood
lookahead: 200                # before its departure from which a train is planned
effort: 0.1                   # of CP-SAT, the same for each train and for central
workers: null                 # processes; null: one for each usable core
output: null                  # null: a new folder under runs/
