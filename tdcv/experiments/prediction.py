"""n-step prediction: one setting in detail, or a sweep over many."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tdcv import validate
from tdcv.experiments.problem import STEP_CAP, Learner, Maker, Problem
from tdcv.experiments.results import Prediction, Sweep
from tdcv.learners.compiler import compiled_for, new_memory
from tdcv.learners.scratch import aligned_zeros
from tdcv.learners.tabular import learn_q
from tdcv.maths.methods import Method, MethodLike, resolve
from tdcv.validate import Floats
from tdcv.worlds.world import World


def predict(
    world: World,
    method: MethodLike,
    *,
    target: ArrayLike,
    behaviour: ArrayLike,
    n: int,
    alpha: float,
    episodes: int = 200,
    runs: int = 100,
    gamma: float = 1.0,
    seed: int = 0,
    max_steps: int = STEP_CAP,
    progress: bool = True,
) -> Prediction:
    """Learn the action values of `target` from the episodes of `behaviour`, `runs` times over.

    `method` is a name in `METHODS`, `fixed_c(c)`, or your own `rule(g, q, v, rho, pi)`. Q starts
    at 0. An episode is cut off after `max_steps` steps, and its last returns bootstrap from
    there. Run r of a seed sees the same episodes whatever the method, n, alpha or number of runs.
    """
    chosen = resolve(method)
    n, alpha = validate.whole("n", n, most=validate.MAX_N), validate.step_size("alpha", alpha)
    problem = Problem(world, target, behaviour, episodes, runs, gamma, seed, max_steps, progress)
    return predictions(problem, [chosen], n, alpha)[0]


def predictions(
    problem: Problem, methods: Sequence[Method], n: int, alpha: float
) -> list[Prediction]:
    """`predict` for each method, with checked arguments. The episodes are drawn only once."""
    makers = [partial(_maker(problem, method, 1), n, np.array([alpha])) for method in methods]
    setting: dict[str, Any] = {"truth": problem.truth, "n": n, "alpha": alpha}
    return [
        Prediction(q=q[..., 0], method=method.name, label=method.label, **setting, **curves)
        for method, (q, curves) in zip(methods, problem.curves(*makers, cost=n), strict=True)
    ]


def sweep(
    world: World,
    methods: Iterable[MethodLike],
    *,
    target: ArrayLike,
    behaviour: ArrayLike,
    ns: Iterable[int],
    alphas: Iterable[float],
    episodes: int = 200,
    runs: int = 100,
    gamma: float = 1.0,
    seed: int = 0,
    max_steps: int = STEP_CAP,
    progress: bool = True,
) -> Sweep:
    """The final error of `predict` for every method, n and alpha, all on the same episodes."""
    chosen = [resolve(method) for method in validate.several("methods", methods)]
    ns = validate.several("ns", ns)
    ns = tuple(validate.whole("each n in ns", n, most=validate.MAX_N) for n in ns)
    problem = Problem(world, target, behaviour, episodes, runs, gamma, seed, max_steps, progress)
    return problem.sweep(_maker, chosen, alphas, cost=max(ns), ns=ns)


def _maker(problem: Problem, method: Method, lanes: int) -> Maker:
    kernel = compiled_for(learn_q, method, lanes)

    def make(n: int, alphas: Floats) -> Learner:
        Q, V = aligned_zeros(*problem.truth.shape, lanes), aligned_zeros(len(problem.truth), lanes)
        settings = problem.pi, problem.rho, problem.gamma, n, method.ends_on_v, alphas
        tables = Q, V, new_memory(lanes), problem.truth, problem.active
        return Q, lambda block, errors: kernel(block, *settings, *tables, errors)

    return make
