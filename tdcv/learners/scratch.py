"""Arrays placed where the vector instructions of compiled code reach them fastest."""

import math
from typing import Any

import numba
import numpy as np
from numba.core.cgutils import alloca_once
from numba.extending import intrinsic, overload

from tdcv.validate import Floats

# Step sizes that a sweep learns side by side. Twenty take less than twice as long as one.
LANES = 20


def aligned_zeros(*shape: int) -> Floats:
    """`np.zeros(shape)`, begun on a 64-byte cache line, so that no vector straddles two."""
    size = math.prod(shape)
    spare = np.zeros(size + 7)
    first = -spare.ctypes.data % 64 // 8
    return spare[first : first + size].reshape(shape)


def scratch(size: int) -> Floats:
    """`np.empty(size)`, for a size up to LANES. It must not outlive the function that makes it."""
    return np.empty(size)


@overload(scratch, inline="always")
def _compiled_scratch(size: Any) -> Any:
    # An array on the heap might overlap Q, for all the compiler knows, so it would stay in memory.
    def on_the_stack(size: Any) -> Any:
        return numba.carray(_stack_space(), size)  # type: ignore[call-arg]

    return on_the_stack


@intrinsic
def _stack_space(typing_context: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return alloca_once(builder, context.get_data_type(numba.float64), size=LANES)

    return numba.types.CPointer(numba.float64)(), emit
