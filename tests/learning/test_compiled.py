import numpy as np
import pytest
import torch

from maze_rail.env.agenda import OFFERS
from maze_rail.env.batch import advance
from maze_rail.env.controller import decide
from maze_rail.env.episode import fork, new_episode
from maze_rail.env.observations import Phase
from maze_rail.learning.compiled import compile_network, forward
from maze_rail.learning.offer_network import OfferNetwork
from maze_rail.learning.rollouts import Player, new_line, sample
from tests.learning.tiny import crowded, untrained


@pytest.mark.parametrize(
    ("width", "layers", "heads"), [(32, 1, 0), (32, 2, 4), (7, 1, 0), (48, 3, 6), (128, 1, 1)]
)
def test_the_compiled_forward_pass_equals_torch(width, layers, heads):
    torch.manual_seed(0)
    network, rng = OfferNetwork(44, width, layers, heads), np.random.default_rng(0)
    for parameter in network.parameters():
        torch.nn.init.normal_(parameter, std=0.6 / width**0.5)
    compiled, found = compile_network(network), np.empty(OFFERS, np.float32)
    for count in 2, 5, OFFERS:
        offers = rng.uniform(-1, 1, (OFFERS, 44)).astype(np.float32)
        forward(compiled, offers, count, found)
        mask = torch.arange(OFFERS)[None] < count
        expected = network(torch.from_numpy(offers)[None], mask).softmax(1)[0].detach().numpy()
        np.testing.assert_allclose(found, expected, atol=1e-5)
        assert found[:count].std() > 1e-3


def test_an_episode_in_one_kernel_is_the_episode_that_torch_plays():
    first = crowded(malfunction_interval=300)
    episodes, lines = [first, fork(first)], [new_line(first), new_line(first)]
    compiled, slow = Player(untrained(book_ahead=True)), Player(untrained(book_ahead=True))
    slow.compiled.clear()
    for player, episode, line in zip((compiled, slow), episodes, lines, strict=True):
        line.plan["sampled"] = True
        player.roll_out([episode], [line])
    assert lines[0].taken.tolist() == lines[1].taken.tolist()
    assert set(lines[0].taken["phase"]) == {0, 1}
    assert episodes[0].returns.tolist() == episodes[1].returns.tolist()


def test_choices_are_drawn_by_their_weights_and_never_without_one():
    weights = np.array([0, 0.2, 0, 0.6, 0])
    drawn = [sample(weights, roll) for roll in [*np.arange(100) / 100 + 0.001, 0.0, 1 - 1e-16]]
    assert np.bincount(drawn).tolist() == [0, 26, 0, 76]


@pytest.mark.parametrize("experiment", ["paper", "stepwise"])
def test_the_compiled_dispatcher_of_single_steps_equals_torch(experiment):
    policy = untrained(f"experiment={experiment}", slot_mask=experiment == "stepwise")
    for parameter in policy.dispatcher.parameters():
        torch.nn.init.normal_(parameter, std=0.1)
    compiled, slow, found = Player(policy), Player(policy), []
    slow.dispatcher = None
    episode = new_episode(crowded().scenario, policy.rules._replace(routing=False))
    for turn in range(60):
        train = advance(episode)
        found.append(compiled.priors(episode, Phase.DISPATCH))
        np.testing.assert_allclose(found[-1], slow.priors(episode, Phase.DISPATCH), atol=1e-5)
        decide(episode, train, turn % 2)
    assert np.std(found, axis=0)[0] > 1e-3
