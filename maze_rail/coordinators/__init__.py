"""One module per method. `registry` builds them by name from `conf/coordinator/`."""

from maze_rail.coordinators.base import Coordinator

__all__ = ["Coordinator"]
