"""The typed settings of `maze-rail train`. conf/train.yaml holds the values and explains them."""

from dataclasses import dataclass, fields, is_dataclass
from typing import Any

from maze_rail.errors import InputError, unknown


@dataclass
class Traffic:
    """Maps of one level, with new timetables."""

    level: int
    trains: int | None = None  # None: the level's own
    speeds: str = "constant"
    share: float = 1.0
    malfunction_interval: int | None = None  # None: the level's own

    def __str__(self) -> str:
        trains = f"-trains-{self.trains}" if self.trains else ""
        hazard = f"-interval-{self.malfunction_interval}" if self.malfunction_interval else ""
        return f"level-{self.level}{trains}-{self.speeds}{hazard}"


@dataclass
class Sizes:
    conflict_width: int
    dispatch_width: int
    offer_features: bool
    shortcut: bool
    routing_width: int
    heads: int
    dropout: float
    max_pooling: bool = False
    layers: int = 1


@dataclass
class TreeSizes:
    tree_width: int
    width: int
    heads: int
    layers: int


@dataclass
class SearchConfig:
    simulations: int
    exploration: float
    depth: int
    teacher: str = "rollouts"
    sampling: bool = True
    lns_iterations: int = 100
    temperature: float = 0.5
    anchor: float = 1.0
    stop_cost: float = 0.0
    malfunctions: float = 1.0


@dataclass
class CloningConfig:
    batch_size: int
    learning_rate: float
    routing_learning_rate: float
    epochs: int
    patience: int
    held_out: float
    drop_failed: bool
    entropy: float


@dataclass
class Curriculum:
    lessons: list[Traffic]
    rounds: int
    updates: int
    episodes: int
    searches: int
    goal: float
    lateness: float


@dataclass
class WarmStart:
    traffic: list[Traffic]
    episodes: int | None
    risk: float
    confidence: float


@dataclass
class Refinement:
    traffic: list[Traffic]
    rounds: int
    updates: int
    episodes: int
    searches: int


@dataclass
class FineTuning:
    traffic: list[Traffic]
    rounds: int
    updates: int
    pairs: int
    noise: float
    learning_rate: float
    malfunctions: float


@dataclass
class PpoConfig:
    traffic: list[Traffic]
    rounds: int
    updates: int
    episodes: int
    epochs: int
    minibatches: int
    learning_rate: float
    clip: float
    entropy: float
    discount: float
    smoothing: float
    deadlock_penalty: float


@dataclass
class Validation:
    traffic: list[Traffic]
    episodes: int


@dataclass
class TrainConfig:
    output: str | None
    resume: str | None
    start_from: str | None
    datasets: list[str]
    seed: int
    executor: str
    workers: int | None
    device: str
    logger: str
    project: str
    method: str
    slot_mask: bool
    book_ahead: bool | None
    lateness: float
    patience: int
    maps: int
    batch: int
    network: Sizes
    search: SearchConfig
    cloning: CloningConfig
    curriculum: Curriculum
    warm_start: WarmStart
    refinement: Refinement
    dispatch_tuning: FineTuning
    routing_tuning: FineTuning
    tree: TreeSizes
    ppo: PpoConfig
    validation: Validation

    def __post_init__(self) -> None:
        _check(self, "")
        if self.network.routing_width % self.network.heads:
            raise InputError("network.routing_width must be a multiple of network.heads.")
        if self.tree.width % self.tree.heads:
            raise InputError("tree.width must be a multiple of tree.heads.")
        if self.datasets and self.method != "maze":
            raise InputError("datasets hold the decisions of MADS and MAPF: set method=maze.")
        if self.search.teacher == "lns" and not self.slot_mask:
            raise InputError("search.teacher=lns plans on booked slots: set slot_mask=true.")
        if self.book_ahead and not self.slot_mask:
            raise InputError("book_ahead=true books slots: set slot_mask=true.")

    @staticmethod
    def migrated(settings: dict[str, Any]) -> dict[str, Any]:
        """A stored run's settings, with what a run of format 1 did for the keys that it lacks."""
        if "book_ahead" in settings:
            return settings
        search = settings.get("search", {}) | {"malfunctions": 1.0}
        return settings | {"book_ahead": False, "lateness": 0.25, "search": search}


_CHOICES = {
    "device": ("auto", "cpu", "cuda", "mps"),
    "method": ("maze", "tree-lstm"),
    "logger": ("local", "wandb"),
    "teacher": ("rollouts", "playouts", "lns"),
    "speeds": ("constant", "fractional"),
    "level": (0, 1, 2, 3, 4),
}
_RANGES = {
    **dict.fromkeys(("seed", "patience", "rounds", "exploration"), (0, 10**8)),
    **dict.fromkeys(("deadlock_penalty", "lateness"), (0, 10**8)),
    **dict.fromkeys(("dropout", "held_out"), (0, 0.9)),
    **dict.fromkeys(("goal", "risk", "anchor", "stop_cost", "malfunctions"), (0, 1)),
    **dict.fromkeys(("clip", "entropy", "discount", "smoothing"), (0, 1)),
    **dict.fromkeys(
        ("learning_rate", "routing_learning_rate", "temperature", "share", "noise"), (1e-9, 1000)
    ),
    "confidence": (0.5, 1),
    "simulations": (3, 10**8),  # one for each choice
    "trains": (1, 10_000),
    "warm_start.episodes": (0, 10**8),
    "validation.episodes": (1, 1000),  # seeds 1000 to 1999
}
_COUNT = 1, 10**8


def _check(section: Any, prefix: str) -> None:
    for field in fields(section):
        key, value = prefix + field.name, getattr(section, field.name)
        if field.name in ("traffic", "lessons"):
            if not value:
                raise InputError(f"{key} is empty: list at least one, such as [{{level:4}}].")
            for index, item in enumerate(value):
                _check(item, f"{key}[{index}].")
        elif is_dataclass(value):
            _check(value, f"{key}.")
        elif field.name in _CHOICES:
            if value not in _CHOICES[field.name]:
                raise unknown(key, value, _CHOICES[field.name])
        elif type(value) in (int, float):
            least, most = _RANGES.get(key) or _RANGES.get(field.name, _COUNT)
            if not least <= value <= most:
                raise InputError(f"{key} must be from {least} to {most:,}, not {value}.")
