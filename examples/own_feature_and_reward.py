"""Fine-tune the shipped policy with one more feature, and with a reward for punctuality."""

import maze_rail


def switches(offers):
    forks = (offers.scenario.network.exits >= 0).all(1)
    return [forks[path].sum() / 20 for path in offers.paths]


def punctual(scenario, state, rewards):
    """Only a train that arrives on time counts in full."""
    arrived = state.trains["status"] == maze_rail.Status.DONE
    on_time = arrived & (state.trains["arrival"] <= scenario.trains["latest_arrival"])
    return (arrived.sum() + on_time.sum()) / 2


if __name__ == "__main__":
    run = maze_rail.train(start_from="maze", features=switches, reward=punctual, workers=2)
    episodes = maze_rail.evaluate(["maze", "slots"], checkpoint=run, trust=[switches], levels=[4])
    print(episodes.groupby("coordinator")[["success", "delay"]].mean())
