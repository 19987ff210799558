"""Prediction with eligibility traces: one setting in detail, or a sweep over λ and α."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from tdcv import validate
from tdcv.experiments.problem import STEP_CAP, Learner, Maker, Problem
from tdcv.experiments.results import Prediction, Sweep, ValuePrediction
from tdcv.learners.compiler import compiled, compiled_for
from tdcv.learners.scratch import aligned_zeros
from tdcv.learners.traces import trace_q, trace_v
from tdcv.maths.methods import Method, MethodLike
from tdcv.maths.traces import resolve_traced, trace_weights
from tdcv.validate import Floats
from tdcv.worlds.world import World

# A user's rule is tried in at most this many states, which keeps the test quick on a large map.
PROBED = 50
COST = 512  # A generous guess at the live traces, which sets how often the work can be stopped.


def predict_lambda(
    world: World,
    method: MethodLike,
    *,
    target: ArrayLike,
    behaviour: ArrayLike,
    lam: float,
    alpha: float,
    episodes: int = 200,
    runs: int = 100,
    gamma: float = 1.0,
    seed: int = 0,
    max_steps: int = STEP_CAP,
    progress: bool = True,
) -> Prediction:
    """As `predict`, on the same episodes, but with accumulating eligibility traces in place of n.

    `"sarsa"`, `"cv_sarsa"`, `"tree_backup"` and `"retrace"` give Sarsa(λ), CV Sarsa(λ),
    Tree-backup(λ) and Retrace(λ). Any method whose rule is affine in `g` will do, and learns
    towards its own `lambda_return`. So `"expected_sarsa"` averages n-step Expected Sarsa's returns;
    for Expected Sarsa's TD error with traces that decay by γλρ, use `"cv_sarsa"`.

    Updates are made at every step, from the current Q. A trace below 1e-12 is dropped.
    """
    chosen = resolve_traced(method)
    lam, alpha = validate.fraction("lam", lam), validate.step_size("alpha", alpha)
    problem = Problem(world, target, behaviour, episodes, runs, gamma, seed, max_steps, progress)
    make = _maker(problem, chosen, 1)
    [(q, curves)] = problem.curves(lambda: make(lam, np.array([alpha])), cost=COST)
    return Prediction(
        q=q[..., 0],
        truth=problem.truth,
        lam=lam,
        alpha=alpha,
        method=chosen.name,
        label=chosen.label,
        **curves,
    )


def sweep_lambda(
    world: World,
    methods: Iterable[MethodLike],
    *,
    target: ArrayLike,
    behaviour: ArrayLike,
    lams: Iterable[float],
    alphas: Iterable[float],
    episodes: int = 200,
    runs: int = 100,
    gamma: float = 1.0,
    seed: int = 0,
    max_steps: int = STEP_CAP,
    progress: bool = True,
) -> Sweep:
    """The final error of `predict_lambda` for every method, λ and α, all on the same episodes."""
    chosen = [resolve_traced(method) for method in validate.several("methods", methods)]
    lams = validate.several("lams", lams)
    lams = tuple(validate.fraction("each lam in lams", lam) for lam in lams)
    problem = Problem(world, target, behaviour, episodes, runs, gamma, seed, max_steps, progress)
    return problem.sweep(_maker, chosen, alphas, COST, lams=lams)


def predict_v_lambda(
    world: World,
    *,
    target: ArrayLike,
    behaviour: ArrayLike,
    lam: float,
    alpha: float,
    episodes: int = 200,
    runs: int = 100,
    gamma: float = 1.0,
    seed: int = 0,
    max_steps: int = STEP_CAP,
    progress: bool = True,
) -> ValuePrediction:
    """Learn the state values of `target` by TD(λ), the backward view of equation 27.

    Its forward view averages the returns of `predict_v`, with the control variate. The arguments
    are those of `predict_lambda`.
    """
    lam, alpha = validate.fraction("lam", lam), validate.step_size("alpha", alpha)
    problem = Problem(world, target, behaviour, episodes, runs, gamma, seed, max_steps, progress)
    kernel, settings = compiled(trace_v), (problem.rho, problem.gamma, lam, alpha)

    def new() -> Learner:
        V = np.zeros_like(problem.true_v)
        tables = V, V, problem.true_v, problem.active
        return V, lambda block, errors: kernel(block, *settings, *tables, errors.ravel())

    [(v, curves)] = problem.curves(new, cost=COST)
    return ValuePrediction(v=v, truth=problem.true_v, label="TD(λ)", lam=lam, alpha=alpha, **curves)


def _maker(problem: Problem, method: Method, lanes: int) -> Maker:
    some = problem.active[:: -(-len(problem.active) // PROBED)]
    # Learning begins at Q = 0 and heads for the truth, so the rule must be affine at both.
    for q in (problem.truth[some], 0 * problem.truth[some]):
        trace_weights(method, q, problem.pi[some], problem.mu[some], problem.rho[some])
    kernel = compiled_for(trace_q, method, lanes)

    def make(lam: float, alphas: Floats) -> Learner:
        Q = aligned_zeros(*problem.truth.shape, lanes)
        settings = problem.pi, problem.rho, problem.gamma, lam, method.ends_on_v, alphas
        tables = Q, Q, problem.truth, problem.active
        return Q, lambda block, errors: kernel(block, *settings, *tables, errors)

    return make
