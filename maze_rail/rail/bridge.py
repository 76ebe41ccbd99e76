"""Reading a scenario and a state out of a Flatland `RailEnv`, at any step."""

import math
import warnings
from fractions import Fraction
from typing import Any

from flatland.core.effects_generator import find_effects_generator
from flatland.envs.agent_utils import EnvAgent
from flatland.envs.malfunction_effects_generators import MalfunctionEffectsGenerator
from flatland.envs.malfunction_generators import ParamMalfunctionGen
from flatland.envs.rail_env import RailEnv
from flatland.envs.rewards import BaseDefaultRewards
from flatland.envs.step_utils.states import TrainState

from maze_rail.inputs.errors import InputError, NotModelled
from maze_rail.rail.network import (
    FAR,
    NOWHERE,
    Network,
    build_network,
    refuse_three_way_switches,
    with_island,
)
from maze_rail.rail.scenario import Hazard, Penalties, Scenario, Service, Stop, build_scenario
from maze_rail.rail.state import State, initial_state

_FINEST_SPEED = 10**9  # the largest denominator for which ticks cannot overflow


def read_scenario(env: RailEnv, exact: bool = True) -> Scenario:
    """The network and timetable of an environment that has been reset.

    Unless `exact`, it may hold what the twin does not model, and serves only to score and draw.
    """
    _check_episode(env)
    network = build_network(env.rail.grid, env.resource_map.level_free_positions)
    if exact:
        refuse_three_way_switches(network)
        _refuse_unmodelled_motion(env)
    services = [_service(network, agent) for agent in env.agents]
    for handle, agent in enumerate(env.agents):
        if services[handle].origin == NOWHERE:  # Flatland's generator does this where cities touch
            warnings.warn(f"Train {handle} starts off the track, and cannot depart.", stacklevel=2)
            services[handle] = services[handle]._replace(origin=len(network.nodes))
            network = with_island(network, *agent.initial_configuration)
    if len(traits := getattr(env, "traits", ())) == len(services):  # a corridor's
        services = [each._replace(traits=own) for each, own in zip(services, traits, strict=True)]
    log = _reward_log(env)
    penalties = [float(getattr(log, name)) for name in Penalties._fields] if log else []
    horizon = int(env._max_episode_steps)
    return build_scenario(network, services, horizon, _hazard(env), Penalties(*penalties))


def read_state(env: RailEnv, scenario: Scenario, exact: bool = True) -> State:
    """The present state of the environment that `scenario` was read from."""
    network, state = scenario.network, initial_state(scenario)
    state.clock[0] = env._elapsed_steps
    lengths = scenario.trains["cell_length"].tolist()
    state.trains[:] = [
        _train(network, *each, exact) for each in zip(env.agents, lengths, strict=True)
    ]
    (on_map,) = (state.trains["node"] != NOWHERE).nonzero()
    state.blocks["occupant"][network.nodes["block"][state.trains["node"][on_map]]] = on_map
    if len(state.calls) and (log := _reward_log(env)):
        for handle in list(log.states):
            _read_calls(scenario, state, handle, log)
    return state


def _check_episode(env: RailEnv) -> None:
    if not isinstance(env, RailEnv):
        raise InputError(f"{type(env).__name__} is not modelled: give a grid RailEnv.")
    if env.rail is None or not env.agents:
        raise InputError("The environment has no trains: call its reset() first.")
    if env._max_episode_steps is None:
        raise InputError("max_episode_steps=None is not modelled: give the episode a horizon.")


def _refuse_unmodelled_motion(env: RailEnv) -> None:
    for agent in env.agents:
        if agent.speed_counter.max_speed.denominator > _FINEST_SPEED:
            raise NotModelled(_odd_speed(agent))
    for name, modelled, cure in [
        ("acceleration_delta", env.acceleration_delta >= 1, 1),
        ("braking_delta", env.braking_delta <= -1, -1),
        ("remove_agents_at_target", env.remove_agents_at_target, True),
    ]:
        if not modelled:
            raise NotModelled(f"{name}={getattr(env, name)} is not modelled: set it to {cure}.")


def _odd_speed(agent: EnvAgent) -> str:
    return (
        f"max_speed={float(agent.speed_counter.max_speed)} of train {agent.handle} is not "
        "modelled: give a Fraction above 0, or at most nine decimals."
    )


def _node(network: Network, position: tuple[int, int], heading: int | None) -> int:
    height, width, _ = network.node_at.shape
    if heading is None or not (0 <= position[0] < height and 0 <= position[1] < width):
        return NOWHERE
    return network.node_at.item(position[0], position[1], heading)


def _time(value: float | None, default: int) -> int:
    return default if value is None else int(min(value, FAR))


def _service(network: Network, agent: EnvAgent) -> Service:
    origin = _node(network, *agent.initial_configuration)
    speed = agent.speed_counter.max_speed.limit_denominator(_FINEST_SPEED)
    if speed <= 0:
        raise InputError(_odd_speed(agent))
    stops = [
        Stop(
            tuple(_node(network, way.position, way.direction) for way in ways) or (NOWHERE,),
            _time(arrival, FAR),
            _time(departure, 0),
        )
        for ways, arrival, departure in zip(
            agent.waypoints[1:-1],
            agent.waypoints_latest_arrival[1:-1],
            agent.waypoints_earliest_departure[1:-1],
            strict=False,  # as in Flatland, a stop without times is no stop
        )
    ]
    targets = tuple(sorted(_node(network, *target) for target in agent.targets))
    times = _time(agent.earliest_departure, 0), _time(agent.latest_arrival, FAR)
    return Service(origin, targets, *times, speed, tuple(stops))


def _hazard(env: RailEnv) -> Hazard:
    effect = find_effects_generator(env.effects_generator, MalfunctionEffectsGenerator)
    if effect is None or not isinstance(effect.malfunction_generator, ParamMalfunctionGen):
        return Hazard()
    rate, shortest, longest = effect.malfunction_generator.MFP
    # Flatland's malfunctions last one step longer than drawn.
    return Hazard(1 - math.exp(-max(rate, 0)), int(shortest) + 1, int(longest) + 1)


def _train(network: Network, agent: EnvAgent, cell_length: int, exact: bool) -> tuple[int, ...]:
    def ticks(value: Fraction) -> int:
        whole, rest = divmod(value.numerator * cell_length, value.denominator)
        if rest and exact:
            raise NotModelled(
                f"speed={agent.speed_counter.speed} of train {agent.handle} is not modelled: "
                "a train runs at its max_speed or stands."
            )
        return whole

    status, counter = agent.state, agent.speed_counter
    node = _node(network, *agent.current_configuration) if status.is_on_map_state() else NOWHERE
    broken, arrival = agent.malfunction_handler.malfunction_down_counter, agent.arrival_time or 0
    return status.value, node, broken, arrival, ticks(counter.speed), ticks(counter.distance), 0, 0


def _reward_log(env: RailEnv) -> Any:
    """The object in which Flatland keeps its reward factors and who has halted where, if any."""
    log = getattr(env.rewards, "_proxy", env.rewards)
    return log if isinstance(log, BaseDefaultRewards) else None


def _read_calls(scenario: Scenario, state: State, handle: int, log: Any) -> None:
    spec, penalties = scenario.trains[handle], scenario.penalties
    for index in range(spec.first_platform, spec.end_platform):
        node, _, departure, arrival = scenario.platforms.item(index)
        row, column, heading, *_ = scenario.network.nodes.item(node)
        place = (row, column), heading
        if node != NOWHERE and (entries := log.arrivals[handle].get(place)):
            scores = [
                penalties.intermediate_late_arrival_penalty_factor * min(arrival - entered, 0)
                + penalties.intermediate_early_departure_penalty_factor * min(left - departure, 0)
                for entered, left in zip(
                    entries, log.departures[handle].get(place, ()), strict=False
                )
            ]
            halted = TrainState.STOPPED in log.states[handle][place]
            state.calls[index] = halted, entries[-1], max(scores, default=-math.inf)
