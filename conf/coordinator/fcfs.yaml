# First come, first served: a train that becomes ready books its slot around the earlier ones.
_target_: maze_rail.coordinators.rolling.FirstCome
