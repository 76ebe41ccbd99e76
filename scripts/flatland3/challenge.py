"""The side that runs under flatland-rl 3.0.15, the challenge's own version.

Usage: python challenge.py generate SUITE.csv DIR   one map for each test, at rising levels
       python challenge.py replay DIR               play again what record.py wrote there
"""

import ast
import csv
import json
import sys
from collections import defaultdict, deque, namedtuple
from itertools import chain
from pathlib import Path

from flatland.envs.line_generators import sparse_line_generator
from flatland.envs.malfunction_generators import (
    Malfunction,
    MalfunctionParameters,
    ParamMalfunctionGen,
)
from flatland.envs.persistence import RailEnvPersister
from flatland.envs.rail_env import RailEnv, RailEnvActions
from flatland.envs.rail_generators import sparse_rail_generator

TURNS = {3: RailEnvActions.MOVE_LEFT, 1: RailEnvActions.MOVE_RIGHT}
Move = namedtuple("Move", "step train cell heading")


def generate(suite, folder):
    Path(folder).mkdir(parents=True, exist_ok=True)
    for row in csv.DictReader(Path(suite).read_text().splitlines()):
        test, level = (int(row[key].split("_")[1]) for key in ("test_id", "env_id"))
        if level == test % 10:
            env = build(row)
            env.reset()
            RailEnvPersister.save(env, f"{folder}/test-{test:02}-level-{level}.pkl")


def build(row):
    number = {key: int(value) for key, value in row.items() if value.isdigit()}
    durations = number["malfunction_duration_min"], number["malfunction_duration_max"]
    malfunctions = MalfunctionParameters(1 / number["malfunction_interval"], *durations)
    rails = sparse_rail_generator(
        max_num_cities=number["n_cities"],
        max_rails_between_cities=number["max_rails_between_cities"],
        max_rail_pairs_in_city=number["max_rail_pairs_in_city"],
    )
    return RailEnv(
        number["x_dim"],
        number["y_dim"],
        rail_generator=rails,
        line_generator=sparse_line_generator(ast.literal_eval(row["speed_ratios"])),
        number_of_agents=number["n_agents"],
        malfunction_generator=ParamMalfunctionGen(malfunctions),
        random_seed=number["random_seed"],
    )


def replay(folder):
    for path in sorted(Path(folder).glob("*.json")):
        record = json.loads(path.read_text())
        reward, late = follow(Path(folder) / record["map"], record["places"], record["broken"])
        print(f"{path.stem}: {record['reward']:.4f} on 4.3, {reward:.4f} here, {late} held up")


def follow(saved, places, broken):
    """The normalised reward, and how many trains ever entered a cell later than recorded.

    Trains keep the recorded order through each cell, so one that is late holds up the next.
    """
    env, stored = RailEnvPersister.load_new(str(saved))
    env.reset(regenerate_rail=False, regenerate_schedule=False)
    env._max_episode_steps, env.record_steps = stored["max_episode_steps"], False
    draws = (Malfunction(steps) for step in broken for steps in step)
    env.malfunction_generator = lambda _: next(draws, Malfunction(0))
    moves = [entries(agent, [step[agent.handle] for step in places]) for agent in env.agents]
    turns = defaultdict(deque)
    for move in sorted(chain(*moves)):
        turns[move.cell].append(move)
    late, total = set(), 0
    while not env.dones["__all__"]:
        now = env._elapsed_steps
        actions = {a.handle: act(a, moves[a.handle], turns, now) for a in env.agents}
        total += sum(env.step(actions)[1].values())
        for agent, ahead in zip(env.agents, moves):  # noqa: B905, for Python 3.9
            if ahead and (agent.position == ahead[0].cell or agent.arrival_time is not None):
                turns[ahead.popleft().cell].popleft()
            elif ahead and ahead[0].step <= now:
                late.add(agent.handle)
    return 1 + total / (env._max_episode_steps * len(moves)), len(late)


def entries(agent, places):
    moves, last = deque(), None
    for step, place in enumerate(places):
        if place != last:
            row, column, heading = place or (*agent.target, last[2])  # arrivals leave the map
            moves.append(Move(step, agent.handle, (row, column), heading))
        last = place
    return moves


def act(agent, ahead, turns, now):
    """This version takes the way out of a cell from the first action in it."""
    due = ahead and ahead[0].step <= now and turns[ahead[0].cell][0] == ahead[0]
    if agent.position is None:
        return RailEnvActions.MOVE_FORWARD if due else RailEnvActions.DO_NOTHING
    if not due and agent.speed_counter.is_cell_exit:
        return RailEnvActions.STOP_MOVING
    heading = ahead[0].heading if ahead else agent.direction
    return TURNS.get((heading - agent.direction) % 4, RailEnvActions.MOVE_FORWARD)


if __name__ == "__main__":
    {"generate": generate, "replay": replay}[sys.argv[1]](*sys.argv[2:])
