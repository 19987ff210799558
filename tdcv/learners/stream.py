"""The numbers of `np.random.default_rng([seed, run]).random()`, for compiled loops.

NumPy's generator is PCG64 (O'Neill, 2014). Stepping it inside a loop keeps its state in the
processor's registers, which is about twice as fast as asking NumPy for an array of numbers.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, overload
from numpy.typing import NDArray

from tdcv.learners.compiler import jitable

# Two numbers of 128 bits, each as its high and low half: the state, and what each step adds to it.
Stream = tuple[np.uint64, np.uint64, np.uint64, np.uint64]
Place = NDArray[np.uint64]  # The same four in an array, where a loop can note how far it got.
MULTIPLIER = 0x2360ED051FC65DA44385DF649FCCF645


@jitable
def draw(stream: Stream) -> tuple[float, Stream]:
    """The next number in [0, 1), and the stream that is left."""
    high, low = step(*stream)
    bits, turn = high ^ low, high >> np.uint64(58)
    bits = (bits >> turn) | (bits << ((np.uint64(64) - turn) & np.uint64(63)))
    return np.int64(bits >> np.uint64(11)) / 2.0**53, (high, low, stream[2], stream[3])


def step(high: Any, low: Any, add_high: Any, add_low: Any) -> tuple[np.uint64, np.uint64]:
    """The next state, as its two halves."""
    state, add = int(high) << 64 | int(low), int(add_high) << 64 | int(add_low)
    high, low = divmod((state * MULTIPLIER + add) % 2**128, 2**64)
    return np.uint64(high), np.uint64(low)


@overload(step)
def _compiled_step(high: Any, low: Any, add_high: Any, add_low: Any) -> Any:
    def in_128_bits(high: Any, low: Any, add_high: Any, add_low: Any) -> Any:
        return _step(high, low, add_high, add_low)  # type: ignore[call-arg]

    return in_128_bits


@intrinsic
def _step(typing_context: Any, high: Any, low: Any, add_high: Any, add_low: Any) -> Any:
    # numba has no integer this wide, but the compiler beneath it has.
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        wide, half = ir.IntType(128), ir.IntType(64)
        parts = [builder.zext(part, wide) for part in arguments]
        state, add = (builder.or_(builder.shl(parts[i], wide(64)), parts[i + 1]) for i in (0, 2))
        state = builder.add(builder.mul(state, wide(MULTIPLIER)), add)
        halves = [builder.trunc(x, half) for x in (builder.lshr(state, wide(64)), state)]
        return context.make_tuple(builder, signature.return_type, halves)

    return numba.types.UniTuple(numba.uint64, 2)(*[numba.uint64] * 4), emit
