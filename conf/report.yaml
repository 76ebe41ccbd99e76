runs: []       # folders of `evaluate`; they may also be given bare
baseline: null # for the paired differences; null: a run's own, or the first coordinator
output: null   # null: the run's own folder or, for several, a new folder under runs/
