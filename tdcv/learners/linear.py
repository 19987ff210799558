"""On-policy n-step control with linear action values. One loop serves every method.

Q(s, a) is the sum of `weights[a, tile]` over the tiles that s lies in. A table is the special
case in which each state has one tile to itself.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from tdcv.learners.compiler import Kernel, jitable
from tdcv.learners.experience import Indices
from tdcv.maths.methods import Rule
from tdcv.validate import Bools, Floats
from tdcv.worlds import car, tiles

# Q of each action in one state. The car's are a tuple, which compiled code keeps in registers.
Values = Floats | tuple[float, ...]
# Left as calls, the small functions below would take most of the time.
inlined = register_jitable(error_model="numpy", forceinline=True)
for function in (car.move, car.scale, tiles.shift, tiles.tile):
    inlined(function)


class Settings(NamedTuple):
    """How to learn. A run has diverged once a TD error is larger than `limit`."""

    n: int
    alpha: float
    epsilon: float
    ends_on_v: bool
    stored: bool
    max_steps: int
    limit: float


@inlined
def learn(
    decide: Rule,
    knobs: tuple,
    locate: Kernel,
    advance: Kernel,
    evaluate: Kernel,
    tilings: int,
    dynamics: tuple,
    settings: Settings,
    starts: Floats,
    keys: NDArray[np.uint64],
    weights: Floats,
    memory: Floats,
    returns: Floats,
    truncated: Bools,
) -> tuple[int, bool]:
    """Play an episode from each of `starts`, pausing after a moment's work.

    `locate` gives a state's tile in one tiling, `advance` takes a step in the world and `evaluate`
    sums the weights. `keys` fix each episode's random numbers. The result is the number of
    episodes finished, and whether the run diverged.
    """
    n, alpha, epsilon, ends_on_v, stored, max_steps, limit = settings
    # The latest decisions, in a ring whose size is a power of two: time t is in slot `t & ring`.
    ring = 1
    while ring < n:
        ring = 2 * ring + 1
    active, actions = np.empty((ring + 1, tilings), np.uint32), np.empty(ring + 1, np.uint32)
    rewards, seen = np.empty(ring + 1), np.empty((ring + 1, 3))
    work = 0

    for episode in range(len(starts)):
        x, y, key = starts[episode, 0], starts[episode, 1], keys[episode]
        t, last, total, ended = 0, max_steps, 0.0, False
        while t < last + n:
            if t <= last:  # Arrive in S[t] and choose A[t].
                slot = t & ring
                if t > 0:
                    action, u = actions[(t - 1) & ring], uniform(key, 2 * t - 1)
                    x, y, reward, ended = advance(dynamics, x, y, action, u)
                    rewards[slot] = reward
                    total += reward
                if ended:
                    last = t
                else:
                    for i in range(tilings):
                        active[slot, i] = locate(x, y, i)
                    values = evaluate(weights, active, slot)
                    actions[slot] = choose(values, epsilon, uniform(key, 2 * t))
                    q, v, pi = appraise(values, actions[slot], epsilon)
                    seen[slot, 0], seen[slot, 1], seen[slot, 2] = q, v, pi

            if t >= n:  # G = R + rule(...), backwards from the horizon. On-policy, rho is 1.
                horizon, g = min(t, last), 0.0
                for k in range(horizon, t - n, -1):
                    slot = k & ring
                    if not (ended and k == last):
                        if stored or k == t:
                            q, v, pi = seen[slot, 0], seen[slot, 1], seen[slot, 2]
                        else:
                            values = evaluate(weights, active, slot)
                            q, v, pi = appraise(values, actions[slot], epsilon)
                        if k < horizon:
                            g = decide(g, q, v, 1.0, pi, knobs, memory, 0)
                        else:
                            g = v if ends_on_v else decide(q, q, v, 1.0, pi, knobs, memory, 0)
                    g += rewards[slot]

                slot = (t - n) & ring
                action, q = actions[slot], 0.0
                for i in range(tilings):
                    q += weights[action, active[slot, i]]
                error = g - q
                if not abs(error) <= limit:
                    return episode, True
                for i in range(tilings):
                    weights[action, active[slot, i]] += alpha / tilings * error
            t += 1

        returns[episode], truncated[episode] = total, not ended
        work += t * n
        if work > 2**21:
            return episode + 1, False
    return len(starts), False


@inlined
def uniform(key: np.uint64, k: int) -> float:
    """The k-th number in [0, 1) of the stream `key`, by SplitMix64 (Steele et al., 2014).

    Asking by position gives step t of an episode the same number however long earlier ones were.
    """
    z = key + np.uint64(k + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@inlined
def best_of(values: Values) -> tuple[float, int]:
    """The largest value, and how many actions share it."""
    best, ties = values[0], 0
    for a in range(1, len(values)):
        best = max(best, values[a])
    for a in range(len(values)):
        ties += int(values[a] == best)
    return best, ties


@inlined
def choose(values: Values, epsilon: float, u: float) -> int:
    """An ε-greedy action with ties broken at random, all from one uniform number `u`."""
    if u < epsilon:
        return min(int(u / epsilon * len(values)), len(values) - 1)
    best, ties = best_of(values)
    skip = min(int((u - epsilon) / (1 - epsilon) * ties), ties - 1) if ties > 1 else 0
    for a in range(len(values)):
        if values[a] == best:
            if skip == 0:
                return a
            skip -= 1
    return 0


@inlined
def appraise(values: Values, action: int, epsilon: float) -> tuple[float, float, float]:
    """A rule's q, v and pi, for the policy that is ε-greedy in `values`."""
    best, ties = best_of(values)
    q, share, total = values[action], epsilon / len(values), 0.0
    for a in range(len(values)):
        total += values[a]
    return q, share * total + (1 - epsilon) * best, share + (1 - epsilon) * (q == best) / ties


@jitable
def learn_car(decide: Rule, lanes: int, knobs: tuple, *args: Any) -> tuple[int, bool]:
    """`learn` on the mountain car, where (x, y) is (position, velocity)."""
    return learn(decide, knobs, car_tile, car_step, car_values, tiles.TILINGS, *args)


@jitable
def drive_car(weights: Floats, epsilon: float, x: float, luck: Floats) -> tuple[Floats, bool]:
    """Drive from rest at `x` and learn nothing: the states, and whether the flag was reached.

    Each step takes one uniform number from `luck`, and the drive ends when they run out.
    """
    path, active = np.empty((len(luck) + 1, 2)), np.empty((1, tiles.TILINGS), np.uint32)
    t, y, ended = 0, 0.0, False
    while True:
        path[t, 0], path[t, 1] = x, y
        if ended or t == len(luck):
            return path[: t + 1], ended
        for i in range(tiles.TILINGS):
            active[0, i] = car_tile(x, y, i)
        x, y, ended = car.move(x, y, choose(car_values(weights, active, 0), epsilon, luck[t]))
        t += 1


@inlined
def car_tile(x: float, y: float, tiling: int) -> int:
    return tiles.tile(*car.scale(x, y), tiling)


@inlined
def car_step(
    dynamics: tuple, x: float, y: float, action: int, u: float
) -> tuple[float, float, float, bool]:
    x, y, ended = car.move(x, y, int(action))
    return x, y, -1.0, ended


@inlined
def car_values(weights: Floats, active: Indices, slot: int) -> Values:
    left = coast = right = 0.0
    for i in range(tiles.TILINGS):
        tile = active[slot, i]
        left += weights[0, tile]
        coast += weights[1, tile]
        right += weights[2, tile]
    return left, coast, right


@jitable
def learn_table(decide: Rule, lanes: int, knobs: tuple, *args: Any) -> tuple[int, bool]:
    """`learn` on a tabular world, where x is the state's number and y is not used."""
    return learn(decide, knobs, table_tile, table_step, table_values, 1, *args)


@inlined
def table_tile(x: float, y: float, tiling: int) -> int:
    return int(x)


@inlined
def table_step(
    dynamics: tuple, x: float, y: float, action: int, u: float
) -> tuple[float, float, float, bool]:
    outcome, next_state, reward, terminal = dynamics
    s, k = int(x), 0
    while u >= outcome[s, action, k]:
        k += 1
    arrived = next_state[s, action, k]
    return float(arrived), y, reward[s, action, k], terminal[arrived]


@inlined
def table_values(weights: Floats, active: Indices, slot: int) -> Values:
    return weights[:, active[slot, 0]]
