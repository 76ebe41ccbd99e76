# Regions that each solve their own model, coordinated by ADMM and the priority rule.
_target_: maze_rail.coordinators.admm.Admm
regions: 2
zeta: 0.5       # in the partition, the weight of train crossings; the rest goes to balance
rho: 0.03       # the first quadratic penalty, in steps of delay
growth: 1.3     # of rho in each iteration
tolerance: 0    # it stops when no border's two times differ by more steps than this,
iterations: 20  # or after so many iterations,
stall: 5        # or after so many without a better plan
period: 100     # these are as for central
lookahead: null
effort: 0.1
detours: 4
patience: 40
decisions: 2500
audit: false
