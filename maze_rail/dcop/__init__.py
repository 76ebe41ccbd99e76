"""Agents that each choose a value, such that neighbours' values are compatible.

After D'Amato, Pellegrini and Trianni, "Decentralised multi-agent coordination for real-time railway
traffic management". Nothing here knows of rails. docs/consensus.md has an example.
"""

from maze_rail.dcop.exact import all_solutions, optimum
from maze_rail.dcop.files import load_problem, save_problem
from maze_rail.dcop.generator import generate
from maze_rail.dcop.negotiation import Outcome, consensus, dsa
from maze_rail.dcop.problem import Problem

__all__ = [
    "Outcome",
    "Problem",
    "all_solutions",
    "consensus",
    "dsa",
    "generate",
    "load_problem",
    "optimum",
    "save_problem",
]
