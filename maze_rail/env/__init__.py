"""The paper's decision process: when a train decides, what it may do, and what it sees."""

import gymnasium

gymnasium.register(
    "MazeRail-v0",
    entry_point="maze_rail.env.gym:DecisionEnv",
    vector_entry_point="maze_rail.env.gym:BatchedEnv",
)
