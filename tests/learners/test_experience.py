"""The episodes that learners are fed, against NumPy's own random numbers."""

import numba
import numpy as np
import pytest

import tdcv
from tdcv.learners.experience import Walker
from tdcv.learners.scratch import aligned_zeros
from tdcv.learners.seeds import place_of, places_of
from tdcv.learners.stream import draw

GRID = tdcv.GridWorld(slip=0.3)
POLICY = GRID.north_policy(0.7)


def numbers(place, count):
    stream, found = (place[0], place[1], place[2], place[3]), np.empty(count)
    for i in range(count):
        found[i], stream = draw(stream)
    return found


@pytest.mark.parametrize("source", [numbers, numba.njit(numbers)], ids=["plain", "compiled"])
@pytest.mark.parametrize("seed", [(0, 0), (7, 99_999), (2**70, 3)])
def test_the_stream_is_numpys_to_the_last_bit(source, seed):
    expected = np.random.default_rng(seed).random(5000)
    np.testing.assert_array_equal(source(place_of(*seed), 5000), expected)


@pytest.mark.parametrize("seed", [0, 1, 2**32 - 1, 2**32, 3**50, 5**50, 7**100])
def test_runs_begin_where_numpy_begins_them(seed):
    def numpys(run):
        start = np.random.PCG64([seed, run]).state["state"]
        return [*divmod(start["state"], 2**64), *divmod(start["inc"], 2**64)]

    assert places_of(seed, 300).tolist() == [numpys(run) for run in range(300)]
    for run in (0, 299, 2**32, 11**40):
        assert place_of(seed, run).tolist() == numpys(run)


def walked_by_hand(rng, max_steps):
    def choose(chances):
        return int(np.searchsorted(chances.cumsum(), rng.random(), side="right"))

    states, actions, rewards = [choose(GRID.start)], [], []
    while True:
        s = states[-1]
        actions.append(a := choose(POLICY[s]))
        if GRID.terminal[s] or len(rewards) == max_steps:
            return tdcv.Episode(states, actions, rewards, not GRID.terminal[s])
        k = choose(GRID.prob[s, a])
        states.append(GRID.next_state[s, a, k])
        rewards.append(GRID.reward[s, a, k])


@pytest.mark.parametrize("max_steps", [1, 20, 10_000])
def test_episodes_are_those_of_a_plain_loop(max_steps):
    rng = np.random.default_rng([5, 2])
    expected = [walked_by_hand(rng, max_steps) for _ in range(400)]
    found = tdcv.sample_episodes(GRID, POLICY, episodes=400, seed=5, run=2, max_steps=max_steps)
    assert found == expected


@pytest.mark.parametrize("size", [1, 2, 21, 22, 500])
def test_the_size_of_the_blocks_changes_nothing(size):
    walker, place = Walker(GRID, POLICY, 20), place_of(0, 0)
    ((_, whole),) = walker.blocks(place, 100)
    slices, parts = zip(*walker.blocks(place, 100, size), strict=True)
    assert [e for these in slices for e in range(100)[these]] == list(range(100))
    assert max(len(part.states) for part in parts) <= size + 20
    for field in ("states", "actions", "rewards", "truncated"):
        joined = np.concatenate([getattr(part, field) for part in parts])
        np.testing.assert_array_equal(joined, getattr(whole, field))


def test_aligned_tables_start_on_a_cache_line():
    for states in range(1, 30):
        table = aligned_zeros(states, 3)
        assert table.ctypes.data % 64 == 0
        np.testing.assert_array_equal(table, np.zeros((states, 3)), strict=True)
