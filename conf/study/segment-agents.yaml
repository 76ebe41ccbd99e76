corridor: thirteen-stations # a YAML file, or a name in conf/lines/
seeds: 5                    # draws of the seven hazards
first_seed: 0
output: null                # null: a new folder under runs/
