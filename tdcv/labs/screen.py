"""Turn a lab's figure into PNG frames quickly, by drawing only what has moved."""

import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from isal import isal_zlib as zlib  # The same format, in a sixth of the time.
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from PIL import Image

from tdcv.plots.picture import WIDTH, new_figure

# Dots to each of the browser's pixels. More is sharper on a dense display, but slower to send.
SCALE = 1.5


class Screen:
    """A figure whose background, drawn by `setup`, is rendered once and kept as pixels."""

    def __init__(self, height: int, setup: Callable[[Figure], Any]) -> None:
        self.figure = new_figure(WIDTH, height, SCALE)
        self.draw = setup(self.figure)
        for ax in self.figure.axes:
            ax.autoscale_view()
            ax.set_autoscale_on(False)
        self._lasting = set(self._artists())
        self._background: Any = None
        self._rendered_for: Any = None

    def frame(self, paint: Callable[[], Any]) -> tuple[bytes, Any]:
        """Wipe what the last `paint` added and call this one. Gives a PNG, and its result."""
        for artist in self._artists():
            if artist not in self._lasting:
                artist.remove()
        for ax in self.figure.axes:
            ax.containers.clear()
            ax.set_prop_cycle(None)
        result = paint()

        canvas: Any = self.figure.canvas
        moving = [a for a in self._artists() if a not in self._lasting or a.get_animated()]
        moving = [artist for artist in moving if artist.get_visible()]
        if self._rendered_for == self._axes():
            canvas.restore_region(self._background)
        else:
            self._render_background(moving)
        for artist in sorted(moving, key=Artist.get_zorder):
            self.figure.draw_artist(artist)
        return png(Image.fromarray(np.asarray(canvas.buffer_rgba()))), result

    def _render_background(self, moving: list[Artist]) -> None:
        canvas: Any = self.figure.canvas
        for artist in moving:
            artist.set_visible(False)
        canvas.draw()
        for artist in moving:
            artist.set_visible(True)
        self.figure.set_layout_engine("none")  # The panels stay where they were first put.
        self._background = canvas.copy_from_bbox(self.figure.bbox)
        self._rendered_for = self._axes()

    def _artists(self) -> list[Artist]:
        panels = [artist for ax in self.figure.axes for artist in ax.get_children()]
        return [*panels, *self.figure.texts, *self.figure.legends]

    def _axes(self) -> list[Any]:
        """What a `paint` may change that belongs to the background."""
        return [
            (ax.get_xlim(), ax.get_ylim(), ax.get_xlabel(), ax.get_ylabel(), ax.get_title("left"))
            for ax in self.figure.axes
        ]


def pixel_layout(figure: Figure, tall: int) -> Callable[[float, float, float, float], Any]:
    """Lay out a figure `tall` pixels high by hand. Gives a function that adds axes to it."""
    figure.set_layout_engine("none")

    def box(left: float, top: float, width: float, height: float) -> Any:
        place = (left / WIDTH, 1 - (top + height) / tall, width / WIDTH, height / tall)
        return figure.add_axes(place)

    return box


def png(picture: Image.Image) -> bytes:
    """An opaque PNG with no row filters. Pillow takes far longer, as it tries each filter."""
    width, height = picture.size
    packer, packed = zlib.compressobj(1), []
    for top in range(0, height, 24):  # In strips: fresh megabytes cost more than packing them.
        strip = picture.crop((0, top, width, min(top + 24, height)))
        rows = np.zeros((strip.height, 1 + 3 * width), np.uint8)
        rows[:, 1:] = np.frombuffer(strip.tobytes("raw", "RGB"), np.uint8).reshape(len(rows), -1)
        packed.append(packer.compress(rows.data))
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"".join([b"IDAT", *packed, packer.flush()]),
        b"IEND",
    ]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
