"""A prediction problem, checked once, and the two ways to set learners to work on it."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from tdcv import validate
from tdcv.experiments.results import Sweep, distinct
from tdcv.experiments.runner import MAX_STEPS, check_memory, check_size, run_all
from tdcv.learners.experience import BLOCK, Block, Blocks, Walker
from tdcv.learners.scratch import LANES
from tdcv.learners.seeds import places_of
from tdcv.maths.methods import Method
from tdcv.maths.values import solve
from tdcv.validate import Bools, Floats
from tdcv.worlds.policies import check_policies
from tdcv.worlds.world import check_world

STEP_CAP = 10_000
# A run has diverged if its final error is this many times the largest true value (or than 1).
DIVERGED = 100

# A new learner: its table, and a function that updates the table from a block of episodes and
# fills `errors` (episodes, lanes) with the error after each of the block's last episodes.
Learner = tuple[Floats, Callable[[Block, Floats], None]]
# Makes a new learner from its n or λ, and its step sizes.
Maker = Callable[[Any, Floats], Learner]
# A learner's final table in each run, and the fields that every result with curves has.
Curves = tuple[Floats, dict[str, Any]]


class Problem:
    """Learn the values of `target` in `world` from the episodes of `behaviour`, in many runs."""

    def __init__(
        self,
        world: Any,
        target: Any,
        behaviour: Any,
        episodes: Any,
        runs: Any,
        gamma: Any,
        seed: Any,
        max_steps: Any,
        progress: bool,
    ) -> None:
        self.runs, self.episodes = check_size(runs, episodes)
        world = check_world(world)
        self.pi, self.mu, self.rho = check_policies(world, target, behaviour)
        self.gamma = validate.fraction("gamma", gamma)
        self._seed = validate.whole("seed", seed, 0)
        max_steps = validate.whole("max_steps", max_steps, most=MAX_STEPS)
        self.truth = solve(world, self.pi, self.gamma, "target policy")
        self.true_v = (self.pi * self.truth).sum(axis=1)
        self.active = np.flatnonzero(world.active).astype(np.uint32)
        self._walker, self._progress = Walker(world, self.mu, max_steps), progress

    def curves(self, *makers: Callable[[], Learner], cost: int) -> list[Curves]:
        """Run each kind of learner, all on the same episodes.

        `cost` is roughly the operations in a step, and sets how often the work can be stopped.
        """
        runs, episodes, shape = self.runs, self.episodes, makers[0]()[0].shape
        check_memory(runs * (episodes + int(np.prod(shape))), "runs")
        rms, tables = np.empty((len(makers), runs, episodes)), np.empty((len(makers), runs, *shape))
        truncated = np.empty((runs, episodes), dtype=bool)

        def work(run: int, blocks: Blocks) -> Iterator[int]:
            learners = [new() for new in makers]
            for these, block in blocks:
                truncated[run, these] = block.truncated
                for k, (_, learn) in enumerate(learners):
                    learn(block, rms[k, run, these].reshape(-1, 1))
                    yield len(block.truncated)
            for k, (table, _) in enumerate(learners):
                tables[k, run] = table

        self._run(work, cost, learners=len(makers))
        diverged = self._diverged(rms[..., -1])
        return [
            (tables[k], {"rms": rms[k], "diverged": diverged[k], "truncated": truncated})
            for k in range(len(makers))
        ]

    def sweep(
        self,
        maker: Callable[["Problem", Method, int], Maker],
        methods: list[Method],
        alphas: Iterable[float],
        cost: int,
        **axis: Any,
    ) -> Sweep:
        """Run a learner for every method, step size and value of the one `axis`, ns or lams."""
        ((name, reaches),) = axis.items()
        alphas = validate.several("alphas", alphas)
        alphas = [validate.step_size("each alpha in alphas", alpha) for alpha in alphas]
        lanes = LANES if len(alphas) > 2 else 1
        groups = np.pad(alphas, (0, -len(alphas) % lanes)).reshape(-1, lanes)
        shape = (len(methods), len(reaches), len(groups))
        count = int(np.prod(shape))
        runs, episodes = check_size(self.runs, self.episodes, shape[0] * shape[1] * len(alphas))
        check_memory(count * lanes * (runs + self.truth.size), f"runs, methods, {name} or alphas")
        makers = [maker(self, method, lanes) for method in methods]
        final, truncated = np.empty((runs, count, 1, lanes)), np.empty((runs, episodes), dtype=bool)
        settings = [(makers[m], reaches[i], groups[j]) for m, i, j in np.ndindex(shape)]

        def work(run: int, blocks: Blocks) -> Iterator[int]:
            learners = [make(reach, group)[1] for make, reach, group in settings]
            for these, block in blocks:
                truncated[run, these] = block.truncated
                for learn, errors in zip(learners, final[run], strict=True):
                    learn(block, errors)
                    yield len(block.truncated)

        self._run(work, cost, learners=count)
        errors = np.moveaxis(final.reshape(runs, *shape[:2], -1)[..., : len(alphas)], 0, -1).copy()
        return Sweep(
            final_rms=errors,
            diverged=self._diverged(errors),
            truncated=truncated,
            methods=distinct([method.name for method in methods]),
            labels=distinct([method.label for method in methods]),
            alphas=tuple(alphas),
            **axis,
        )

    def _run(self, work: Callable[[int, Blocks], Iterator[int]], cost: int, learners: int) -> None:
        places, size = places_of(self._seed, self.runs), min(BLOCK, 2**22 // cost)

        def job(run: int) -> Iterator[int]:
            return work(run, self._walker.blocks(places[run], self.episodes, size))

        run_all(job, self.runs, self.runs * self.episodes * learners, self._progress)

    def _diverged(self, final_rms: Floats) -> Bools:
        return final_rms > DIVERGED * max(1.0, abs(self.truth[self.active]).max())
