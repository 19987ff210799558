"""Episodes drawn from a behaviour policy. Learners only read them, so all can share one stream."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tdcv.learners.compiler import compiled, jitable
from tdcv.learners.stream import Place, draw
from tdcv.validate import Bools, Floats, Ints
from tdcv.worlds.world import World

# Unsigned, which spares compiled code the test for a negative index.
Indices = NDArray[np.uint32]
BLOCK = 9000  # Steps: few enough for the processor's cache, yet room for the paper's 200 episodes.


class Block(NamedTuple):
    """Whole episodes laid end to end: episode e fills the slots `bounds[e]:bounds[e + 1]`.

    Slot t holds S[t], A[t] and the reward that follows them. An episode's last slot holds the
    state it ended in, with an action drawn there to bootstrap from if the step cap ended it.
    """

    states: Indices
    actions: Indices
    rewards: Floats
    bounds: Ints
    truncated: Bools


Blocks = Iterator[tuple[slice, Block]]


@jitable
def at(values: np.ndarray, t: int) -> Any:
    """`values[t]`, without the test for a negative t."""
    return values[np.uint64(t)]


class Walker:
    """Draws episodes of one policy in one world."""

    def __init__(self, world: World, policy: Floats, max_steps: int) -> None:
        self.max_steps = max_steps
        outcomes: tuple = world.prob, world.next_state, world.reward
        if (world.prob.max(axis=2) == 1).all():  # One outcome is much quicker to draw from.
            sure = world.prob.argmax(axis=2, keepdims=True)
            outcomes = tuple(np.take_along_axis(table, sure, axis=2) for table in outcomes)
        chances = map(cumulative, (world.start, policy, outcomes[0]))
        self.tables = (*chances, *outcomes[1:], world.terminal)
        self.walk = compiled(walk)

    def blocks(self, place: Place, episodes: int, size: int = BLOCK) -> Blocks:
        """Which episodes come next and what happened in them, about `size` steps at a time."""
        place, done = place.copy(), 0
        while done < episodes:
            block = Block(*self.walk(place, *self.tables, episodes - done, size, self.max_steps))
            yield slice(done, done + len(block.truncated)), block
            done += len(block.truncated)


def cumulative(chances: Floats) -> Floats:
    """Running totals that end on exactly 1, so that rounding never picks what has no chance."""
    totals = chances.cumsum(axis=-1)
    return totals / totals[..., -1:]


@jitable
def walk(
    place: Place,
    start: Floats,
    policy: Floats,
    outcome: Floats,
    next_state: Ints,
    reward: Floats,
    terminal: Bools,
    episodes: int,
    size: int,
    max_steps: int,
) -> tuple[Indices, Indices, Floats, Ints, Bools]:
    """The fields of a `Block`: up to `episodes` whole episodes, begun in the first `size` slots.

    Each slot takes two numbers from the stream at `place`, one to draw its state and one its
    action. `start`, `policy` and `outcome` are cumulative chances.
    """
    room, episodes = size + max_steps, min(episodes, size)
    states, actions, rewards = np.empty(room, np.uint32), np.empty(room, np.uint32), np.empty(room)
    bounds, truncated = np.zeros(episodes + 1, np.int64), np.zeros(episodes, np.bool_)
    stream, e, t = (place[0], place[1], place[2], place[3]), 0, 0
    while e < episodes and t < size:
        u, stream = draw(stream)
        s, last = np.uint32(np.searchsorted(start, u, side="right")), t + max_steps
        while True:
            u, stream = draw(stream)
            slot, a = np.uint64(t), pick(policy[s], u)
            states[slot], actions[slot], rewards[slot] = s, a, 0.0
            t += 1
            if terminal[s] or t > last:
                break
            u, stream = draw(stream)
            k = pick(outcome[s, a], u)
            rewards[slot], s = reward[s, a, k], np.uint32(next_state[s, a, k])
        truncated[e], bounds[e + 1] = not terminal[s], t
        e += 1
    place[0], place[1] = stream[:2]
    return states[:t], actions[:t], rewards[:t], bounds[: e + 1], truncated[:e]


@jitable
def pick(totals: Floats, u: float) -> np.uint32:
    """Which of a few cumulative chances `u` falls under. Counting beats a branch on chance."""
    k = 0
    for i in range(len(totals) - 1):
        k += int(u >= totals[i])
    return np.uint32(k)
