"""Where each run's random numbers begin: where `np.random.default_rng([seed, run])` would.

NumPy hashes one seed at a time, under the interpreter's lock, and that would be a tenth of a
sweep's time on two cores. This is the hash of its `SeedSequence`, done for all the runs at once.
"""

from collections.abc import Callable
from itertools import permutations, product
from typing import Any

import numpy as np

from tdcv.learners.stream import MULTIPLIER, Place

WORD = 2**32 - 1


def place_of(seed: int, run: int) -> Place:
    """The start of one run's stream."""
    return np.array(_start(*_hash([*_words(seed), *_words(run)])), np.uint64)


def places_of(seed: int, runs: int) -> Place:
    """`place_of` runs 0, 1, ..., `runs` - 1, as rows."""
    hashed = _hash([*_words(seed), np.arange(runs, dtype=np.uint64)])
    return np.array([_start(*row) for row in np.transpose(hashed).tolist()], np.uint64)


def _start(high: int, low: int, add_high: int, add_low: int) -> tuple[int, ...]:
    add = ((add_high << 64 | add_low) * 2 + 1) % 2**128
    state = (((high << 64 | low) + add) * MULTIPLIER + add) % 2**128
    return *divmod(state, 2**64), *divmod(add, 2**64)


def _words(number: int) -> list[int]:
    return [number >> shift & WORD for shift in range(0, number.bit_length() or 1, 32)]


def _hash(words: list[Any]) -> list[Any]:
    """Four numbers of 64 bits from words of 32. A word may be an array, with an entry per run."""
    stir, pour = _scrambler(0x43B0D7E5, 0x931E8875), _scrambler(0x8B51F9DD, 0x58F38DED)
    pool = [stir(word) for word in [*words, 0, 0][:4]] + words[4:]
    for source, to in (*permutations(range(4), 2), *product(range(4, len(words)), range(4))):
        pool[to] = _fold(0xCA01F9DD * pool[to] - 0x4973F715 * stir(pool[source]))
    return [pour(pool[i]) | pour(pool[i + 1]) << 32 for i in (0, 2, 0, 2)]


def _scrambler(key: int, factor: int) -> Callable[[Any], Any]:
    def scramble(word: Any) -> Any:
        nonlocal key
        word, key = word ^ key, key * factor & WORD
        return _fold(word * key)

    return scramble


def _fold(number: Any) -> Any:
    return (number & WORD) ^ (number & WORD) >> 16
