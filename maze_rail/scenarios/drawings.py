"""The JSON of Flatland's drawing tool, which only its own generator turns into a scenario."""

from maze_rail.inputs.text import decoded

DRAWING = (
    "it is JSON from Flatland's drawing tool, not yet a scenario. In a clone of the repository "
    "flatland-scenarios, import Scenario from scenario_generator.model.scenario, and run "
    "Scenario.load('FILE.json').save('NAME', create_pkl=True). Then give files=[NAME.pkl]"
)


def is_drawing(data: bytes) -> bool:
    text = decoded(data)
    keys = '"gridDimensions"', '"overpasses"', '"flatlandLine"', '"grid"'
    return text.lstrip().startswith("{") and any(key in text for key in keys)
