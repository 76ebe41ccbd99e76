"""What delay costs, by equations 1 to 5, and a forecast of it for two trains. Less is better."""

from typing import NamedTuple


class Profile(NamedTuple):
    """What every segment on a train's way knows of it."""

    freight: bool
    priority: int  # only a train with as much may overtake it
    urgency: float  # of a freight train: 1 for those with the highest priority
    journey: int  # steps, by the timetable
    margin: float  # of delay: to a freight train's deadline, or a passenger train's threshold

    def threshold_utility(self, delay: float) -> float:
        """Equation 4."""
        return min(max(delay // self.margin, 0), 1)

    def utility(self, arrivals: float, departures: float, delay: float) -> float:
        """Its terms of equation 5, from its summed delays at stops and its delay at the end."""
        if self.freight:
            return min(delay / self.margin * self.urgency, 1)
        at_stops = min((arrivals + delay) / self.journey, 1) + min(departures / self.journey, 1)
        return at_stops + self.threshold_utility(delay)


class Event(NamedTuple):
    """A train's passage through a segment, by the timetable."""

    profile: Profile
    start: int
    finish: int
    run: int  # the fewest steps that it takes
    stops: bool
    tracks: tuple[int, ...]  # that it may use, the main one first
    last: bool


class Progress(NamedTuple):
    """A train in a forecast, on leaving a segment."""

    train: int
    time: float
    arrivals: float = 0.0
    departures: float = 0.0
    delay: float = 0.0

    def through(self, event: Event, enters: float, not_before: float) -> "Progress":
        leaves = max(enters + event.run, not_before, event.finish * event.stops)
        early, late = max(enters - event.start, 0), max(leaves - event.finish, 0)
        sums = self.arrivals + event.stops * early, self.departures + event.stops * late
        return Progress(self.train, leaves, *sums, late)


class Forecast(NamedTuple):
    first: Progress
    second: Progress

    def through(self, events: dict[int, Event], has_loop: bool) -> "Forecast":
        """Without a loop, the second train enters only once the first has left."""
        first = self.first.through(events[self.first.train], self.first.time, 0)
        enters = self.second.time if has_loop else max(self.second.time, first.time)
        return Forecast(first, self.second.through(events[self.second.train], enters, first.time))

    def swapped(self, crossing: int) -> "Forecast":
        """Overtaking costs each train some steps for changing track."""
        return Forecast(*(each._replace(time=each.time + crossing) for each in reversed(self)))

    def utility(self, events: dict[int, Event]) -> float:
        return sum(events[each.train].profile.utility(*each[2:]) for each in self)
