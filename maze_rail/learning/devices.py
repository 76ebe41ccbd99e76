"""Where the networks run, and how arrays get there."""

import contextlib
from collections.abc import Iterator, Mapping

import torch

from maze_rail.inputs.errors import InputError
from maze_rail.jit import Array


def choose_device(name: str) -> torch.device:
    present = {
        "cuda": torch.cuda.is_available(),
        "mps": torch.backends.mps.is_available(),
        "cpu": True,
    }
    choices = [device for device, there in present.items() if there]
    if name != "auto" and name not in choices:
        raise InputError(
            f"device={name} is not available. Choose from: auto, {', '.join(choices)}."
        )
    return _tried(torch.device(choices[0] if name == "auto" else name))


def _tried(device: torch.device) -> torch.device:
    """A listed card can still be unusable: too old for this torch, full, or without a driver."""
    try:
        ones = torch.ones(8, 8, device=device)
        with mixed_precision(device):
            (ones @ ones).sum().item()
    except (RuntimeError, AssertionError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise InputError(
            f"The {device} device failed a small test: {cause}\n"
            "Free it, install a torch that suits it, or set device=cpu."
        ) from error
    return device


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Torch's sums vary with its number of threads, and small networks gain nothing by more."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)


@contextlib.contextmanager
def reproducibly(seed: int) -> Iterator[None]:
    with one_thread(), torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        yield


def device_of(network: torch.nn.Module) -> torch.device:
    return next(network.parameters()).device


def to_device(arrays: Mapping[str, Array], device: torch.device) -> dict[str, torch.Tensor]:
    """Tensors that share the arrays' memory on the CPU, and reach CUDA through pinned buffers."""
    tensors = {name: torch.from_numpy(array) for name, array in arrays.items()}
    if device.type == "cuda":  # torch keeps a pool of pinned buffers, so this allocates only once
        return {name: t.pin_memory().to(device, non_blocking=True) for name, t in tensors.items()}
    return {name: tensor.to(device) for name, tensor in tensors.items()}


def mixed_precision(device: torch.device) -> contextlib.AbstractContextManager[object]:
    """bfloat16 on a CUDA device that has it natively; unlike float16 it needs no loss scaling."""
    if device.type == "cuda" and torch.cuda.is_bf16_supported(including_emulation=False):
        return torch.autocast("cuda", torch.bfloat16)
    return contextlib.nullcontext()


def log_probabilities(network: torch.nn.Module, inputs: Mapping[str, Array]) -> torch.Tensor:
    """[rows, choices] on the network's device, in full precision."""
    device = device_of(network)
    with mixed_precision(device):
        logits = network(**to_device(inputs, device))
    return logits.float().log_softmax(1)
