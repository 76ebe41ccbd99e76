"""`maze-rail bench`"""

from maze_rail.cli.commands.base import Command, Program


def load() -> Program:
    from maze_rail.bench.run import BenchConfig, bench

    return Program(BenchConfig, bench)


COMMAND = Command(
    "Time the twin and the environments beside stock Flatland, learning, and growth.",
    load,
    examples=("", "'parts=[simulators]' level=2 episodes=10"),
)
