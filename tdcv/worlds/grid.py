"""The grid world of the paper's section 6.1, and any other map."""

import os
from typing import Self

import numpy as np

from tdcv import validate
from tdcv.validate import Floats, Ints
from tdcv.worlds import maps
from tdcv.worlds.world import World

PAPER_MAP = "T....\n.....\n..S..\n.....\n....T"
ACTIONS = ("north", "east", "south", "west")
MOVES = ((-1, 0), (0, 1), (1, 0), (0, -1))


class GridWorld(World):
    """A grid on which every step costs 1 until the agent reaches a terminal cell.

    `map` has one row per line: S is the start, T a terminal, # a wall and . floor. Every cell has
    a state number, counted row by row from 0. Actions 0 to 3 go north, east, south and west; a
    move into a wall or off the edge leaves the agent where it is. `slip` is the chance that a
    uniformly random move replaces the chosen one.

    A grid has `shape` (rows, columns), `rows` (the tidied map), `wall` (a flag per state),
    `start_state` and `slip`, besides everything that a `World` has.
    """

    def __init__(self, map: str = PAPER_MAP, *, slip: float = 0.0) -> None:
        if isinstance(map, list | tuple) and all(isinstance(row, str) for row in map):
            map = "\n".join(row.rstrip("\r\n") for row in map)
        if not isinstance(map, str):
            raise TypeError(
                f"map must be text with one row per line, not {type(map).__name__}. "
                "To read a file, use GridWorld.from_file(path)."
            )
        self.slip = validate.fraction("slip", slip)
        self.rows, start_place = maps.parse(map)
        self.shape = (len(self.rows), len(self.rows[0]))
        cells = np.array(list("".join(self.rows)))
        self.wall = cells == "#"
        self.start_state = int(np.argmax(cells == "S"))
        terminal = cells == "T"

        # Outcome k of every action is "moved in direction k"; only the chances differ.
        next_state = np.repeat(self._neighbours()[:, None, :], 4, axis=1)
        prob = np.tile((1 - self.slip) * np.eye(4) + self.slip / 4, (cells.size, 1, 1))
        reward = np.full(prob.shape, -1.0)
        still = np.flatnonzero(terminal | self.wall)
        next_state[still], reward[still] = still[:, None, None], 0.0
        super().__init__(prob, next_state, reward, (cells == "S").astype(float), terminal)

        if not terminal.any():
            raise ValueError("map has no terminal, so no episode could end. Mark a cell with T.")
        if not terminal[next_state[self.active]].any():
            raise ValueError(
                f"map has no terminal that can be reached from the start at {start_place}. "
                "Open a path through the walls to a T."
            )

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], *, slip: float = 0.0) -> Self:
        """Read the map from a text file."""
        slip = validate.fraction("slip", slip)
        if not isinstance(path, str | os.PathLike):
            raise TypeError(f"path must be a file name, not {type(path).__name__}.")
        try:
            return cls(maps.read_text(path), slip=slip)
        except ValueError as error:
            raise ValueError(f"{os.fspath(path)}: {error}") from None

    def north_policy(self, epsilon: float) -> Floats:
        """The paper's target policy: go north, or with chance `epsilon` take any action."""
        epsilon = validate.fraction("epsilon", epsilon)
        policy = epsilon * self.uniform_policy()
        policy[:, 0] += 1 - epsilon
        return policy

    def state(self, row: int, col: int) -> int:
        """The state number of a cell. Rows and columns count from 0 at the top left."""
        height, width = self.shape
        row, col = validate.whole("row", row, 0), validate.whole("col", col, 0)
        if row >= height or col >= width:
            raise ValueError(f"row {row}, col {col} is off this grid of {height} by {width}.")
        return row * width + col

    def cell(self, state: int) -> tuple[int, int]:
        """The row and column of a state."""
        if validate.whole("state", state, 0) >= self.n_states:
            raise ValueError(f"state must be below {self.n_states} on this grid, not {state}.")
        return divmod(int(state), self.shape[1])

    def _neighbours(self) -> Ints:
        """For each state, where a move in each direction ends."""
        height, width = self.shape
        here = np.arange(height * width)[:, None]
        down, right = np.array(MOVES).T
        row, col = here // width + down, here % width + right
        there = row.clip(0, height - 1) * width + col.clip(0, width - 1)
        return np.where(self.wall[there], here, there)

    def _describe(self, state: int) -> str:
        row, col = self.cell(state)
        return f"state {state} (row {row}, column {col})"

    def __repr__(self) -> str:
        height, width = self.shape
        rows = "\n".join(" ".join(row) for row in self.rows)
        return f"GridWorld, {height} by {width}, slip {self.slip:g}\n{rows}"


def grid_or_default(world: object, slip: float = 0.0) -> GridWorld:
    """The grid given as `world`, or for None the paper's, with this `slip`."""
    grid = GridWorld(slip=slip) if world is None else world
    return validate.instance("world", grid, GridWorld, "GridWorld()")
