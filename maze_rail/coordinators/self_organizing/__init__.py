"""Trains that negotiate a plan: Naldini et al., "Self-organizing railway traffic management"."""

from maze_rail.coordinators.self_organizing.coordinator import Consensus, Dsa

__all__ = ["Consensus", "Dsa"]
