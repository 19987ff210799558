"""The left-hand panels: the window on the grid, and every window of the episode."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np

from tdcv.experiments.episodes import Episode
from tdcv.labs.stepper.ledger import Window
from tdcv.labs.stepper.sheet import CORRECTION, Sheet, amount, signed_paint
from tdcv.plots.grids import HEADINGS, arrows
from tdcv.plots.style import COLOURS, DASHES, FAINT, INK, MUTED, PAPER
from tdcv.validate import Floats
from tdcv.worlds.grid import GridWorld

LEFT, TOP, SIDE = 2, 52, 262
# A map with a longer side than this is shown a part at a time.
WHOLE = 6
TINT, TRAIL = "#fdf0d2", "#c9ced4"
# The box of the lower panel, and its range as a share of the true value's size.
STRIP = (44, 364, 264, 440)
MISSES = (1.25, -2.25)


class WindowMap:
    """The part of a grid that holds a window."""

    def __init__(self, sheet: Sheet, grid: GridWorld, window: Window) -> None:
        self.sheet, self.grid, self.window = sheet, grid, window
        cells, shape = np.array([grid.cell(state) for state in window.states]), np.array(grid.shape)
        low, high = cells.min(axis=0), cells.max(axis=0) + 1
        side = WHOLE if shape.max() <= WHOLE else max(5, (high - low).max())
        self.size = np.minimum(shape, side)
        self.corner = np.clip((low + high - self.size) // 2, 0, shape - self.size)
        self.cell = min(SIDE / self.size.max(), 90)

    def centre(self, state: int) -> Floats:
        place = np.array(divmod(state, self.grid.shape[1])) - self.corner + 0.5
        down, across = place * self.cell + (SIDE - self.size * self.cell) / 2
        return np.array([LEFT + across, TOP + down])

    def draw(self, episode: Episode) -> None:
        shown = self._cells()
        trail = episode.states[: self.window.t + 1]
        for ends in {frozenset(move) for move in pairwise(trail)}:
            if len(ends) == 2 and ends <= shown:
                self.sheet.line([self.centre(state) for state in ends], TRAIL, 1.6, DASHES[2])
        self.sheet.flush()
        self._moves()
        self._marks()
        (top, left), (bottom, right) = self.corner, self.corner + self.size - 1
        title = f"The window: rows {top}–{bottom}, columns {left}–{right}"
        whole = len(shown) == self.grid.n_states
        self.sheet.write(LEFT, 40, "The window, and its corrections" if whole else title, size=9.5)

    def _cells(self) -> set[int]:
        grid, half = self.grid, self.cell / 2
        cells = np.argwhere(np.ones(self.size)) + self.corner
        states = set((cells @ (grid.shape[1], 1)).tolist())
        for state in states:
            x, y = self.centre(state)
            fill = TINT if state in self.window.states else PAPER
            fill = "#4a515a" if grid.wall[state] else "#c5cbd2" if grid.terminal[state] else fill
            self.sheet.box(x - half, y - half, x + half, y + half, fill, "#d5d9de")
            if grid.terminal[state]:
                self.sheet.write(x, y, "T", INK, "centre", size=9.5, bold=True)
            elif state == grid.start_state:
                self.sheet.write(x - half + 2, y - half + 6, "S", MUTED, size=7.5)
        self.sheet.flush()
        return states

    def _moves(self) -> None:
        """Arrows keep to the right, so that there and back are both seen. A bump is a bar."""
        moves, window = set(), self.window
        for (here, there), action in zip(pairwise(window.states), window.actions, strict=False):
            # After a slip, the way the agent went is not the way it chose.
            ways = np.flatnonzero(self.grid.next_state[here, 0] == there)
            moves.add((here, action if action in ways else ways[0], here == there))
        for here, way, bump in sorted(moves):
            ahead = HEADINGS[way]
            right, edge = ahead[::-1] * (-1, 1), self.centre(here) + ahead * self.cell / 2
            if bump:
                corners = [(-2, -0.36), (2, -0.36), (2, 0.36), (-2, 0.36)]
                bar = [edge + a * ahead + b * self.cell * right for a, b in corners]
                self.sheet.shape(bar, COLOURS["expected_sarsa"])
            else:
                # Marks are wide and flat, so there is less room between columns than rows.
                length, aside = (0.32, 0.25) if ahead[0] else (0.36, 0.14)
                tail = edge + self.cell * (aside * right - length / 2 * ahead)
                outline = arrows(np.zeros((1, 2)), ahead[None], np.array([length]), 0.04)[0]
                self.sheet.shape(tail + outline * self.cell, INK)

    def _marks(self) -> None:
        """A label for each decision, stacked in the order of the visits."""
        visits = defaultdict(list)
        for k, state in enumerate(self.window.states[: len(self.window.rho) + 1]):
            visits[state].append(k)
        for state, steps in visits.items():
            roomy = self.cell >= 43 and 14 * len(steps) <= self.cell - 6
            across = 1 if roomy else int(np.ceil(np.sqrt(len(steps))))
            down = -(-len(steps) // across)
            width = 42 if roomy else min(24, (self.cell - 5) / across)
            height = min(14, (self.cell - 5) / down, width)
            for index, k in enumerate(steps):
                row, column = divmod(index, across)
                shift = (column - (across - 1) / 2) * width, (row - (down - 1) / 2) * height
                x, y = self.centre(state) + shift
                self._mark(k, x, y, width - 1, height - 1)

    def _mark(self, k: int, x: float, y: float, width: float, height: float) -> None:
        sheet = self.sheet
        if k == 0:
            sheet.pill(x, y, min(width, 22), height, INK)
            sheet.write(x, y, "t", "white", "centre", size=7.5, bold=True)
            return
        correction = self.window.corrections[k - 1]
        fill, edge, ink = signed_paint(correction)
        sheet.pill(x, y, width, height, fill, edge)
        text = amount(correction, sign=True, decimals=int(abs(correction) < 9.95))
        if width > 40:
            sheet.box(x - 10, y - height / 2, x - 9.2, y + height / 2, ink)
            sheet.write(x - 14.5, y, str(k), ink, "centre", size=7, bold=True)
            sheet.write(x + 5, y, text, ink, "centre", size=7 if len(text) < 5 else 5.5)
        else:
            label = str(k) + text[0] * (text != "0")
            sheet.write(x, y, label, ink, "centre", size=7 if width > 18 else 5.5)


def key(sheet: Sheet) -> None:
    """The words under the grid, and the lower panel's axis."""
    y: float = TOP + SIDE + 12
    sheet.pill(LEFT + 8, y, 16, 12, INK)
    sheet.write(LEFT + 8, y, "t", "white", "centre", size=7.5, bold=True)
    sheet.write(LEFT + 20, y, "first step", MUTED, size=7.5)
    for x, value, word in [(80, 1, "raises"), (136, -1, "lowers")]:
        fill, edge, ink = signed_paint(value)
        sheet.pill(x + 4, y, 16, 12, fill, edge)
        sheet.write(x + 4, y, amount(value, sign=True)[0], ink, "centre", size=7.5)
        sheet.write(x + 16, y, word, MUTED, size=7.5)
    sheet.box(194, y - 6, 198, y + 6, COLOURS["expected_sarsa"])
    sheet.write(203, y, "wall bump", MUTED, size=7.5)

    left, top, right, _ = STRIP
    sheet.write(LEFT, top - 11, "How far off is each window's return?", size=9.5)
    for miss, label in [(1, "+100%"), (0, "truth"), (-1, "−100%"), (-2, "−200%")]:
        y = float(_height(np.array(miss)))
        sheet.line([(left, y), (right, y)], *((FAINT,) if miss else (INK, 1.1, DASHES[1])))
        sheet.write(left - 4, y, label, MUTED if miss else INK, "right", size=7.5)


def _height(miss: Floats) -> Floats:
    return np.interp(miss, MISSES[::-1], (STRIP[3], STRIP[1]))


def misses(sheet: Sheet, truths: Floats, returns: dict[str, Floats], t: int) -> None:
    """Each window's error under each method, with the window in view picked out."""
    left, top, right, bottom = STRIP
    steps = len(truths)
    # The margins keep the first and last marks off the labels beside them.
    x = left + 4 + (np.arange(steps) + 0.5) * (right - left - 8) / steps
    size, beyond = float(np.clip(300 / steps, 2, 5)), 0
    for (method, values), marker in zip(returns.items(), "vo", strict=True):
        miss = (values - truths) / abs(truths)
        off, y = (miss > MISSES[0]) | (miss < MISSES[1]), _height(miss)
        paint: dict[str, Any] = {"color": COLOURS[method], "markersize": size, "zorder": 2}
        sheet.ax.plot(x[~off], y[~off], marker, markeredgewidth=0, **paint)
        sheet.ax.plot(x[off], y[off], "x", **paint)
        sheet.ax.plot(x[t], y[t], marker, color=COLOURS[method], ms=7, mec=INK, mew=0.7, zorder=3)
        beyond += off.sum()
    sheet.line([(x[t], top), (x[t], bottom + 3)], CORRECTION + "40", 3)
    sheet.write(left, bottom + 10, "0", MUTED, size=7.5)
    sheet.write(right, bottom + 10, str(steps - 1), MUTED, "right", size=7.5)
    label = "step t" + f"  (crosses: {beyond} off scale)" * bool(beyond)
    sheet.write((left + right) / 2, bottom + 10, label, MUTED, "centre", size=7.5)
    sheet.write(left, bottom + 24, "▼", COLOURS["sarsa"], size=7.5)
    sheet.write(left + 12, bottom + 24, "uncorrected", MUTED, size=7.5)
    sheet.write(left + 90, bottom + 24, "●", CORRECTION, size=7.5)
    sheet.write(left + 102, bottom + 24, "corrected", MUTED, size=7.5)
