"""What a corridor file says, checked."""

from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

from maze_rail.inputs.outline import Entry, read_outline
from maze_rail.scenarios.limits import MAX_SIDE, MAX_STEPS, MAX_TRAINS

_MOST_LOOPS = 8
_HEAVIEST = 1000
_LATEST = MAX_STEPS // 10


@dataclass(frozen=True)
class Station:
    name: str
    column: int  # of its platforms
    loops: int  # beside each main track
    parallel: bool  # whether each main track has a second one from the station before

    @property
    def reach(self) -> int:
        """Cells from the platforms to the outermost switch."""
        return self.loops + 1


@dataclass(frozen=True)
class TrainClass:
    name: str
    speed: Fraction
    weights: tuple[int, int]  # the least and the most that a step of delay may cost
    dwell: int
    freight: bool


@dataclass(frozen=True)
class Train:
    kind: TrainClass
    calls: tuple[Station, ...]  # the origin, the stops and the target
    departs: int
    stock: str | None
    # Each bound with the chance of a delay up to it, and above the bound before.
    delays: tuple[tuple[int, float], ...] = ((0, 1.0),)

    @property
    def eastbound(self) -> bool:
        return self.calls[0].column < self.calls[-1].column


@dataclass(frozen=True)
class Corridor:
    tracks: int
    stations: tuple[Station, ...]  # from west to east
    trains: tuple[Train, ...]
    headway: int | None  # of the compressed timetable; None leaves the departures as they are
    malfunctions: tuple[int, int, int]  # mean interval, shortest, longest


def read_corridor(path: Path) -> Corridor:
    top = read_outline(path).fields(
        ["stations", "classes", "trains"],
        tracks="2",
        compress="",
        entry_delays="[]",
        malfunctions="{interval: 0}",
        version="1",
    )
    if top["version"].whole_number(1, 10**6) > 1:
        raise top["version"].error("upgrade Maze-Rail to read this version of the format.")
    stations = _stations(top["stations"])
    classes = {key.text(): _class(key.text(), value) for key, value in top["classes"].pairs()}
    trains: list[Train] = []
    for entry in top["trains"].items(least=1):
        trains += _trains(entry, stations, classes)
        if len(trains) > MAX_TRAINS:
            raise entry.error(f"that makes more than {MAX_TRAINS:,} trains. Leave some out.")
    for entry in top["entry_delays"].items():
        trains = _with_delays(trains, entry, stations, classes)
    compress = top["compress"].fields(["headway"]) if "compress" in top else None
    return Corridor(
        top["tracks"].whole_number(1, 2),
        tuple(stations.values()),
        tuple(trains),
        compress["headway"].whole_number(0, 1000) if compress else None,
        _malfunctions(top["malfunctions"]),
    )


def _stations(entries: Entry) -> dict[str, Station]:
    stations: dict[str, Station] = {}
    before = None
    for entry in entries.items(least=2):
        keys = entry.fields(["name"], distance="", loops="0", parallel="false")
        name, loops = keys["name"].text(), keys["loops"].whole_number(0, _MOST_LOOPS)
        if name.casefold() in map(str.casefold, stations):
            raise keys["name"].error(f"there are two stations called {name!r}. Rename one.")
        station = Station(name, loops + 3, loops, keys["parallel"].truth())
        if before is None:
            if "distance" in keys:
                keys["distance"].whole_number(0, 0)
            if station.parallel:
                raise keys["parallel"].error("the first station has no line before it. Remove it.")
        else:
            if "distance" not in keys:
                raise entry.error(f"add the key distance: the cells from {before.name}.")
            least = before.reach + station.reach + (4 if station.parallel else 2)
            station = replace(
                station, column=before.column + keys["distance"].whole_number(least, MAX_SIDE)
            )
            if station.column + station.reach + 3 > MAX_SIDE:
                raise keys["distance"].error(f"the line passes {MAX_SIDE:,} cells. Shorten it.")
        before = stations[name] = station
    return stations


def _class(name: str, entry: Entry) -> TrainClass:
    keys = entry.fields([], speed="1", weight="1", dwell="1", freight="false")
    ends = [keys["weight"]] if keys["weight"].is_single else keys["weight"].items(least=1)
    weights = [end.whole_number(1, _HEAVIEST) for end in ends]
    if len(weights) > 2 or weights != sorted(weights):
        raise keys["weight"].error("expected a number, or the least and the most, like [15, 24].")
    speed = keys["speed"].fraction(0.05, 1).limit_denominator(20)  # as in Flatland, 0.33 is 1/3
    dwell, freight = keys["dwell"].whole_number(1, 1000), keys["freight"].truth()
    return TrainClass(name, speed, (weights[0], weights[-1]), dwell, freight)


def _trains(
    entry: Entry, stations: dict[str, Station], classes: dict[str, TrainClass]
) -> list[Train]:
    keys = entry.fields(
        ["class", "from", "to"], departs="1", stops="[]", count="1", every="0", stock=""
    )
    origin, target = (keys[end].choice("station", stations) for end in ("from", "to"))
    if origin == target:
        raise keys["to"].error("the train starts there. Give another station.")
    low, high = sorted([origin.column, target.column])
    between = {name: each for name, each in stations.items() if low < each.column < high}
    if keys["stops"].is_single and keys["stops"].text().casefold() == "all":
        stops = set(between.values())
    else:
        stops = {stop.choice("station on the way", between) for stop in keys["stops"].items()}
    calls = sorted({origin, *stops, target}, key=lambda each: abs(each.column - origin.column))

    first, count = (
        keys["departs"].whole_number(0, _LATEST),
        keys["count"].whole_number(1, MAX_TRAINS),
    )
    every = keys["every"].whole_number(0, _LATEST // count)
    kind = keys["class"].choice("class", classes)
    stock = keys["stock"].text() if "stock" in keys else None
    # Flatland lets no train enter in the first step.
    return [Train(kind, tuple(calls), max(first + n * every, 1), stock) for n in range(count)]


def _with_delays(
    trains: list[Train], entry: Entry, stations: dict[str, Station], classes: dict[str, TrainClass]
) -> list[Train]:
    keys = entry.fields([], **dict.fromkeys(("probabilities", "odds", "classes", "from"), ""))
    if ("probabilities" in keys) == ("odds" in keys):
        raise entry.error("give the key probabilities, once. odds is another name for it.")
    given = keys.get("probabilities") or keys["odds"]
    kinds = list(classes.values())
    if "classes" in keys:
        kinds = [item.choice("class", classes) for item in keys["classes"].items(least=1)]
    origin = keys["from"].choice("station", stations) if "from" in keys else None
    chances = {
        bound.whole_number(0, _LATEST): chance.fraction(0, 1) for bound, chance in given.pairs()
    }
    total = float(sum(chances.values()))
    if abs(total - 1) > 0.02:
        raise given.error(f"the chances must add up to 1, not to {total:.3g}.")
    delays = tuple((bound, float(chances[bound] / total)) for bound in sorted(chances))
    return [
        replace(train, delays=delays)
        if train.kind in kinds and origin in (None, train.calls[0])
        else train
        for train in trains
    ]


def _malfunctions(entry: Entry) -> tuple[int, int, int]:
    keys = entry.fields(["interval"], shortest="20", longest="")
    shortest = keys["shortest"].whole_number(0, _LATEST)
    longest = keys["longest"].whole_number(shortest, _LATEST) if "longest" in keys else 50
    return keys["interval"].whole_number(0, 10**8), shortest, max(longest, shortest)
