"""Words as pictures: an explanation in place of a figure, and the still copy of a lab."""

import html
import io
import re

import numpy as np
from PIL import Image

from tdcv.labs.screen import SCALE, png
from tdcv.plots.picture import WIDTH, new_figure, pixels_of, wrap
from tdcv.plots.style import INK, MUTED, PAPER


def notice(text: str, height: int) -> bytes:
    """A frame that holds only an explanation."""
    figure = new_figure(WIDTH, height, SCALE)
    figure.set_facecolor(PAPER)
    figure.text(0.5, 0.5, wrap(text, 600, 11), ha="center", va="center", size=11, linespacing=1.6)
    return png(pixels_of(figure))


def plain(caption: str) -> str:
    """The words of an HTML caption, a line for each row or paragraph."""
    text = re.sub(r"</t[dh]>", "  ·  ", " ".join(caption.split()))
    text = re.sub(r"<br\s*/?>|</(tr|p|div|li)>", "\n", text)
    lines = html.unescape(re.sub(r"<[^>]*>", "", text)).split("\n")
    return "\n".join(filter(None, (line.strip(" ·") for line in lines)))


def still(frame: bytes, notes: list[str], settings: list[str], caption: str) -> Image.Image:
    """The frame between its notes and settings above and its caption below."""
    # No-break spaces keep each setting on one line.
    line = "   ·   ".join(setting.replace(" ", "\xa0") for setting in settings)
    parts = [_strip(note, MUTED, PAPER) for note in notes]
    parts += [_strip(line, INK, PAPER), Image.open(io.BytesIO(frame))]
    parts += [_strip(caption, INK, "white")] if caption else []
    return Image.fromarray(np.vstack([np.asarray(part.convert("RGB")) for part in parts]))


def _strip(text: str, colour: str, paper: str) -> Image.Image:
    text = wrap(text, WIDTH - 20, 9)
    figure = new_figure(WIDTH, 8 + 18 * (text.count("\n") + 1), SCALE)
    figure.set_facecolor(paper)
    figure.text(0.012, 0.5, text, va="center", color=colour, linespacing=1.45)
    return pixels_of(figure)
