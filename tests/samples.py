"""Coordinators and policies such as users write. Workers import them by name."""

import contextlib
import itertools
import os
import random
import signal
import time
from pathlib import Path

import numpy as np
from flatland.core.env_observation_builder import ObservationBuilder
from flatland.core.policy import Policy

from maze_rail import Action, Coordinator, InputError


class Steady(Coordinator):
    """Gives every train one action at every step."""

    def __init__(self, action=Action.FORWARD, checkpoint=None):
        if checkpoint == "missing":
            raise InputError("There is no checkpoint in missing.")
        self.action = action
        self.episodes = []

    def reset(self, scenario):
        super().reset(scenario)
        self.episodes.append([])

    def act(self, state):
        self.episodes[-1].append(state.now)
        return [self.action] * len(state.trains)

    def counters(self):
        return {"decisions": sum(map(len, self.episodes))}


class Erratic(Coordinator):
    """Draws from the global generators, and scribbles on the state and the scenario."""

    def act(self, state):
        state.trains["status"] = 0
        self.scenario.network.exits[:] = 10**9
        return np.random.choice([1, 2, 2, 3, random.choice([0, 4])], len(state.trains))


class Faulty(Coordinator):
    def __init__(self, step=0):
        self.step = step

    def act(self, state):
        if state.now == self.step:
            raise ZeroDivisionError("oops")
        return [Action.FORWARD] * len(state.trains)


class KilledOnce(Steady):
    """Kills its own process in mid-episode, unless the file `mark` shows that one has done so."""

    def __init__(self, mark):
        super().__init__()
        self.mark = Path(mark)

    def act(self, state):
        if state.now == 5 and not self.mark.exists():
            self.mark.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return super().act(state)


class HandleObservation(ObservationBuilder):
    def get(self, handle=0):
        return handle


class FirstTrainOnly(Policy):
    """Needs `HandleObservation`, and gives the other trains no action at all."""

    def act_many(self, handles, observations, **kwargs):
        return {handle: 2 for handle in handles if observations[handle] == 0}


class Stuck(Coordinator):
    """Hangs in Python, or in C where no signal is heard."""

    def __init__(self, deaf=False):
        self.deaf = deaf

    def act(self, state):
        while True:
            with contextlib.suppress(Exception):
                sum(itertools.count()) if self.deaf else time.sleep(1)
