# Prioritized planning, with the order through each cell kept after malfunctions.
_target_: maze_rail.coordinators.pp.PrioritizedPlanning
