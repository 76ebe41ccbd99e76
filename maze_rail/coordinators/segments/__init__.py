"""Train and segment agents on a corridor.

After Kundu and Dutta, "Multi-agent based Synchronous Communication for Dynamic Rescheduling in
Railway Network". The algorithms and equations named here are that paper's.
"""

from maze_rail.coordinators.segments.coordinator import SegmentAgents

__all__ = ["SegmentAgents"]
