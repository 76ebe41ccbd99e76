"""Fine-tune `maze` on a saved scenario with drawn delays, and score it on other draws.

Usage: python own_map.py FILE.pkl
"""

import sys

import maze_rail

if __name__ == "__main__":
    maps = {"files": sys.argv[1:], "delays": 60, "rewards": "ecml2026"}
    run = maze_rail.train("fine-tune", workers=2, **maps)
    for name, checkpoint in ("shipped", None), ("fine-tuned", run):
        episodes = maze_rail.evaluate("maze", checkpoint=checkpoint, engine="twin", **maps)
        print(f"{name}: reward {episodes['reward'].mean():.4f}")
