# Shortest paths, heeding no other train.
_target_: maze_rail.coordinators.greedy.Greedy
