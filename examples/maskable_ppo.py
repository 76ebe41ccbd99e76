"""sb3-contrib's MaskablePPO, trained on level 2 and scored on level 4 beside `maze`."""

import gymnasium
from sb3_contrib import MaskablePPO

import maze_rail

env = gymnasium.make("maze_rail.env:MazeRail-v0", level=2, observation="flat", maps=64)
model = MaskablePPO("MlpPolicy", env, seed=0).learn(300_000)
ppo = maze_rail.as_coordinator(
    lambda seen: model.predict(seen, action_masks=seen[:3], deterministic=True)[0],
    name="ppo",
    observation="flat",
)
print(maze_rail.evaluate([ppo, "maze"], levels=[4]).groupby("coordinator")["success"].mean())
