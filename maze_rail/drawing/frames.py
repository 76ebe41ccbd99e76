"""One state as an image."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from maze_rail.drawing.looks import COLOURS, Look, looks
from maze_rail.drawing.track import STRIDES, bounds, track_lines
from maze_rail.jit import Array
from maze_rail.rail import Scenario, State

_SMOOTH = 2  # it draws so many times too large, and shrinks that
_CAPTION = 24  # pixels


class Painter:
    """Draws the track once, and then each state on a copy."""

    def __init__(self, scenario: Scenario, side: int = 480, cropped: bool = False) -> None:
        self.scenario, network = scenario, scenario.network
        height, width, _ = network.node_at.shape
        self._corner: Array
        self._corner, size = (
            bounds(network) if cropped else (np.full(2, -0.5), np.array([width, height]))
        )
        self._cell = _SMOOTH * max(round(side / size.max()), 8)
        pixels = (size * self._cell).astype(int).tolist()
        self._track = Image.new("RGB", (pixels[0], pixels[1]), "white")
        pen = ImageDraw.Draw(self._track)
        for _, line in track_lines(network):
            pen.line(self._pixels(line), "#9AA5B1", self._cell // 7, "curve")

    def paint(self, state: State, title: str | None = None) -> Image.Image:
        image, seen = self._track.copy(), looks(self.scenario, state)
        pen = ImageDraw.Draw(image)
        for node, look in zip(state.trains["node"].tolist(), seen.tolist(), strict=True):
            if node >= 0:
                self._draw_train(pen, node, look)
        image = image.reduce(_SMOOTH)
        if title is None:
            return image
        framed = Image.new("RGB", (max(image.width, 340), image.height + _CAPTION), "white")
        framed.paste(image, (0, _CAPTION))
        caption = (
            f"{title}   step {state.now}   {(seen == Look.ARRIVED).sum()} of {len(seen)} arrived"
        )
        ImageDraw.Draw(framed).text((8, 4), caption, "#1F2933", ImageFont.load_default(15))
        return framed

    def _draw_train(self, pen: ImageDraw.ImageDraw, node: int, look: int) -> None:
        row, column, heading, *_ = self.scenario.network.nodes.item(node)
        centre, ahead, aside = np.array([column, row]), STRIDES[heading], STRIDES[heading - 1]
        if look == Look.DEADLOCKED:
            for arm in 0.36 * (ahead + aside), 0.36 * (ahead - aside):
                pen.line(
                    self._pixels(centre + np.array([arm, -arm])), COLOURS[look], self._cell // 4
                )
            return
        if look == Look.BROKEN:
            pen.ellipse(
                self._pixels(centre + np.array([[-0.8], [0.8]])),
                None,
                COLOURS[look],
                self._cell // 8,
            )
        nose = 0.15 if look == Look.MOVING else 0.44
        outline = np.array([(-0.44, -0.3), (nose, -0.3), (0.48, 0), (nose, 0.3), (-0.44, 0.3)])
        pen.polygon(self._pixels(centre + outline @ np.array([ahead, aside])), COLOURS[look])

    def _pixels(self, points: Array) -> list[float]:
        return ((points - self._corner) * self._cell).ravel().tolist()
