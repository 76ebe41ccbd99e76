# @package _global_
# For evaluate: the learned policy beside the negotiating trains, and what each starts from.
coordinators: [maze, slots, consensus, dsa, pp]
baseline: maze
