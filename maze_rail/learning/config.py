"""The typed settings of `maze-rail train`. conf/train.yaml holds the values and explains them."""

from collections import defaultdict
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

from maze_rail.inputs.errors import InputError, unknown
from maze_rail.runs.tracking import check_tracking
from maze_rail.scenarios.own_maps import OwnMaps


@dataclass
class Traffic:
    """Maps of one level with new timetables, or else the user's own maps."""

    level: int | None = None
    trains: int | None = None  # None: the level's own
    speeds: str = "constant"
    share: float = 1.0
    malfunction_interval: int | None = None  # None: the level's own

    def __str__(self) -> str:
        trains = f"-trains-{self.trains}" if self.trains else ""
        hazard = f"-interval-{self.malfunction_interval}" if self.malfunction_interval else ""
        if self.level is None:
            return f"own-maps{hazard}"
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
    outlook: bool = False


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
    softness: float = 0.0


@dataclass
class Refinement:
    traffic: list[Traffic]
    rounds: int
    updates: int
    episodes: int
    searches: int
    self_play: bool
    learning_rate: float | None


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
class PpoPhase:
    """A part of the rounds, with its rewards beside 1 for arriving."""

    share: float = 1.0
    most_trains: int | None = None  # traffic with more waits for a later phase
    departure: float = 0.0
    environment: float = 0.0  # the weight of Flatland's reward, over the horizon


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
    gae_lambda: float
    deadlock_penalty: float
    standing_penalty: float
    phases: list[PpoPhase]
    smoothing: float | None = None  # another name for gae_lambda, which stored runs have

    def __post_init__(self) -> None:
        if self.smoothing is not None:
            self.gae_lambda, self.smoothing = self.smoothing, None


@dataclass
class Validation:
    traffic: list[Traffic]
    episodes: int


@dataclass
class TrainConfig(OwnMaps):
    output: str | None
    resume: str | None
    start_from: str | None
    datasets: list[str]
    seed: int
    executor: str
    workers: int | None
    device: str
    logger: str
    project: str | None
    rewards: str
    method: str
    slot_mask: bool
    book_ahead: bool | None
    lateness: float
    patience: int
    maps: int
    batch: int
    dispatcher: Any  # these four are a user's own: settings with a `_target_`, or None
    router: Any
    features: Any
    reward: Any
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
        super().__post_init__()
        check_tracking(self.logger, self.project)
        _check(self, "")
        self._choose_traffic()
        self._choose_parts()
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

    def own_parts(self) -> dict[str, Any]:
        """Those that belong to the policy."""
        return {key: part for key in _PARTS[:3] if (part := getattr(self, key))}

    def _choose_traffic(self) -> None:
        """Own maps replace the levels, unless some list says where they belong."""
        tuning = self.dispatch_tuning, self.routing_tuning
        stages: list[Any] = [self.warm_start, self.refinement, *tuning, self.ppo, self.validation]
        lists = [self.curriculum.lessons, *(stage.traffic for stage in stages)]
        own = [kind for kinds in lists for kind in kinds if kind.level is None]
        if own and not self.has_own_maps():
            raise InputError("Traffic with no level is your own maps. Give a level, or files.")
        if any(kind.trains or kind.speeds != "constant" for kind in own):
            raise InputError("trains and speeds change a level only: own maps have their own.")
        for kinds in lists if self.has_own_maps() and not own else ():
            shares = defaultdict[int | None, float](float)
            for kind in kinds:
                shares[kind.malfunction_interval] += kind.share
            kinds[:] = [Traffic(share=s, malfunction_interval=i) for i, s in shares.items()]

    def _choose_parts(self) -> None:
        for key in _PARTS:
            part = getattr(self, key)
            part = {"_target_": part} if part is None or isinstance(part, str) else part
            if not isinstance(part, dict) or (
                set(part) - {"_target_"} and not part.get("_target_")
            ):
                raise InputError(f"Give your own {key} as {key}._target_=module.Class.")
            setattr(self, key, part if part.get("_target_") else None)
        if (self.own_parts() or self.reward) and self.method != "maze":
            raise InputError("Your own parts plug into MADS and MAPF: set method=maze.")
        if self.reward and self.search.teacher == "lns":
            raise InputError("search.teacher=lns counts arrivals, not your reward: leave it out.")

    @staticmethod
    def migrated(settings: dict[str, Any]) -> dict[str, Any]:
        """A stored run's settings, with what a run of format 1 did for the keys that it lacks."""
        if "book_ahead" in settings:
            return settings
        search = settings.get("search", {}) | {"malfunctions": 1.0}
        return settings | {"book_ahead": False, "lateness": 0.25, "search": search}


_PARTS = "dispatcher", "router", "features", "reward"
_CHOICES = {
    "device": ("auto", "cpu", "cuda", "mps"),
    "method": ("maze", "tree-lstm"),
    "teacher": ("rollouts", "playouts", "lns"),
    "speeds": ("constant", "fractional"),
    "level": (0, 1, 2, 3, 4),
}
_RANGES = {
    **dict.fromkeys(("seed", "patience", "rounds", "exploration", "standing_penalty"), (0, 10**8)),
    **dict.fromkeys(
        ("deadlock_penalty", "departure", "environment", "lateness", "delays"), (0, 10**8)
    ),
    **dict.fromkeys(("dropout", "held_out"), (0, 0.9)),
    **dict.fromkeys(("goal", "risk", "anchor", "stop_cost", "malfunctions"), (0, 1)),
    **dict.fromkeys(("clip", "entropy", "discount", "gae_lambda", "softness"), (0, 1)),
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
        if field.name in ("traffic", "lessons", "phases"):
            if not value:
                one = "share:1" if field.name == "phases" else "level:4"
                raise InputError(f"{key} is empty: list at least one, such as [{{{one}}}].")
            for index, item in enumerate(value):
                _check(item, f"{key}[{index}].")
        elif is_dataclass(value):
            _check(value, f"{key}.")
        elif field.name in _CHOICES and value is not None:
            if value not in _CHOICES[field.name]:
                raise unknown(key, value, _CHOICES[field.name])
        elif type(value) in (int, float):
            least, most = _RANGES.get(key) or _RANGES.get(field.name, _COUNT)
            if not least <= value <= most:
                raise InputError(f"{key} must be from {least} to {most:,}, not {value}.")
