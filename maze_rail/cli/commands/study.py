"""`maze-rail study NAME`"""

from maze_rail.cli.commands.base import Command, Program


def _learned_vs_consensus() -> Program:
    from maze_rail.studies.learned_vs_consensus import Settings, run

    return Program(Settings, run)


def _maze_flatland() -> Program:
    from maze_rail.studies.maze_flatland import Settings, run

    return Program(Settings, run)


def _dcop() -> Program:
    from maze_rail.studies.dcop import Settings, run

    return Program(Settings, run)


def _self_organization() -> Program:
    from maze_rail.studies.self_organization import Settings, run

    return Program(Settings, run)


def _admm() -> Program:
    from maze_rail.studies.admm import Settings, run

    return Program(Settings, run)


def _segment_agents() -> Program:
    from maze_rail.studies.segment_agents import Settings, run

    return Program(Settings, run)


COMMANDS = {
    "learned-vs-consensus": Command(
        "The learned policy against negotiating trains, from light traffic to lost messages.",
        _learned_vs_consensus,
        examples=("", "quick=true", "resume=runs/interrupted"),
    ),
    "maze-flatland": Command(
        "Castagna et al.: the learned policy, its baselines and ablations.",
        _maze_flatland,
        examples=("", "seeds=10 engine=twin"),
    ),
    "dcop": Command(
        "D'Amato et al.: consensus and DSA on constraint problems.",
        _dcop,
        examples=("", "repeats=100", "'agents=[10,20]' instances=20"),
    ),
    "self-organization": Command(
        "Naldini et al.: self-organizing trains against central and fcfs.",
        _self_organization,
        examples=("", "seeds=8 selection=dsa"),
    ),
    "admm": Command(
        "Luan et al.: regions coordinated by ADMM.",
        _admm,
        examples=("", "seeds=1 'regions=[2]'"),
    ),
    "segment-agents": Command(
        "Kundu and Dutta: overtaking by train and segment agents.",
        _segment_agents,
        examples=("", "seeds=2"),
    ),
}
