"""A user's torch module, as the dispatcher or router of a policy that books ahead."""

import inspect
from collections.abc import Mapping
from typing import Any

import torch
from torch import Tensor, nn

from maze_rail.inputs.errors import InputError
from maze_rail.learning.offer_network import MASKED
from maze_rail.settings.targets import built

_CONTRACT = "It must map offers [rows, offers, features] to logits [rows, offers]."


class OwnNetwork(nn.Module):
    """`module` is built with the number of features first. Its logits are masked here."""

    def __init__(self, settings: Mapping[str, Any], features: int) -> None:
        super().__init__()
        self.module = built(settings, features)
        if not isinstance(self.module, nn.Module) or not [*self.module.parameters()]:
            raise InputError(f"{settings['_target_']} is no torch.nn.Module with weights to train.")
        self._sees_mask = _takes_mask(self.module)
        self._features = features
        self._try_out(settings["_target_"])

    def forward(self, offers: Tensor, action_mask: Tensor) -> Tensor:
        present = action_mask != 0
        logits = self.module(offers, present) if self._sees_mask else self.module(offers)
        if logits.shape not in (present.shape, (*present.shape, 1)):
            raise ValueError(f"it gave {[*logits.shape]} for {[*offers.shape]}")
        return logits.reshape(present.shape).masked_fill(~present, MASKED)

    @property
    def head(self) -> Any:
        """The layer that evolution strategies tune, or None."""
        layers = [each for each in self.module.modules() if isinstance(each, nn.Linear)]
        return layers[-1] if layers else None

    @torch.no_grad()
    def answer(self) -> list[float]:
        """Its logits for some made-up offers, which are always the same."""
        offers = torch.arange(5.0 * self._features).square().sin().reshape(1, 5, -1)
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(0)
            logits: list[float] = self(offers.repeat(2, 1, 1), torch.ones(2, 5))[0].tolist()
        return logits

    @torch.no_grad()
    def _try_out(self, name: str) -> None:
        """Before any work. It also gives lazy layers their sizes."""
        self.eval()
        for offers in 3, 5:
            try:
                self(torch.zeros(2, offers, self._features), torch.ones(2, offers))
            except Exception as error:
                raise InputError(f"{name} failed a trial: {error}\n{_CONTRACT}") from error


def _takes_mask(module: nn.Module) -> bool:
    """torch's own layers have optional masks, which mean something else."""
    second = [*inspect.signature(module.forward).parameters.values()][1:2]
    ours = not type(module).forward.__module__.startswith("torch.")
    return ours and any(each.kind == each.POSITIONAL_OR_KEYWORD for each in second)
