"""Prediction of state values."""

import numpy as np
from numpy.typing import ArrayLike

from tdcv import validate
from tdcv.experiments.problem import STEP_CAP, Learner, Problem
from tdcv.experiments.results import ValuePrediction
from tdcv.learners.compiler import compiled
from tdcv.learners.state_values import learn_v
from tdcv.worlds.world import World


def predict_v(
    world: World,
    *,
    target: ArrayLike,
    behaviour: ArrayLike,
    n: int,
    alpha: float,
    control_variate: bool = True,
    episodes: int = 200,
    runs: int = 100,
    gamma: float = 1.0,
    seed: int = 0,
    max_steps: int = STEP_CAP,
    progress: bool = True,
) -> ValuePrediction:
    """Learn the state values of `target` by n-step TD, from the episodes that `predict` sees.

    The return is `G = rho * (R + gamma * G) + (1 - rho) * V`, unrolled backwards from V at the
    horizon (equation 23). With `control_variate=False` the last term is left out, which leaves
    per-decision importance sampling. V starts at 0. The other arguments are those of `predict`.
    """
    n, alpha = validate.whole("n", n, most=validate.MAX_N), validate.step_size("alpha", alpha)
    control_variate = validate.flag("control_variate", control_variate)
    problem = Problem(world, target, behaviour, episodes, runs, gamma, seed, max_steps, progress)
    kernel, settings = compiled(learn_v), (problem.rho, problem.gamma, n, control_variate, alpha)

    def new() -> Learner:
        V = np.zeros_like(problem.true_v)
        tables = V, problem.true_v, problem.active
        return V, lambda block, errors: kernel(block, *settings, *tables, errors.ravel())

    [(v, curves)] = problem.curves(new, cost=n)
    label = "TD with the control variate" if control_variate else "TD with no control variate"
    return ValuePrediction(v=v, truth=problem.true_v, label=label, n=n, alpha=alpha, **curves)
