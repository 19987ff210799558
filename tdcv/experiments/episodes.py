"""Single episodes, to look at or to learn from by hand."""

from dataclasses import dataclass
from itertools import pairwise

from numpy.typing import ArrayLike

from tdcv import validate
from tdcv.experiments.problem import STEP_CAP
from tdcv.experiments.runner import MAX_EPISODES, MAX_STEPS
from tdcv.learners.experience import Walker
from tdcv.learners.seeds import place_of
from tdcv.worlds.policies import check_policy
from tdcv.worlds.world import World, check_world

MAX_SAMPLED_STEPS = 10_000_000


@dataclass(frozen=True)
class Episode:
    """One episode: action `actions[t]` in state `states[t]` earned `rewards[t]`, which is R[t+1].

    `states` and `actions` have one entry more than `rewards`, for the state where it ended. That
    last action was never taken; if the step cap `truncated` the episode, Sarsa bootstraps from it.
    """

    states: list[int]
    actions: list[int]
    rewards: list[float]
    truncated: bool

    def __repr__(self) -> str:
        path = [str(state) for state in self.states]
        shown = " → ".join(path if len(path) <= 16 else [*path[:10], "…", *path[-4:]])
        cut = ", cut off by the step cap" if self.truncated else ""
        return f"Episode of {len(self.rewards)} steps{cut}: {shown}"


def sample_episodes(
    world: World,
    policy: ArrayLike,
    *,
    episodes: int = 1,
    run: int = 0,
    seed: int = 0,
    max_steps: int = STEP_CAP,
) -> list[Episode]:
    """The episodes that run number `run` of `predict` sees when `policy` is its behaviour."""
    world = check_world(world)
    episodes = validate.whole("episodes", episodes, most=MAX_EPISODES)
    run, seed = validate.whole("run", run, 0), validate.whole("seed", seed, 0)
    max_steps = validate.whole("max_steps", max_steps, most=MAX_STEPS)
    walker = Walker(world, check_policy("policy", policy, world), max_steps)
    found: list[Episode] = []
    steps = 0
    for _, block in walker.blocks(place_of(seed, run), episodes):
        steps += len(block.states)
        if steps > MAX_SAMPLED_STEPS:
            raise ValueError(
                f"These episodes run past the limit of {MAX_SAMPLED_STEPS:,} steps in all. "
                "Ask for fewer episodes, or a lower max_steps."
            )
        states, actions, rewards, bounds, truncated = (column.tolist() for column in block)
        for (first, end), cut in zip(pairwise(bounds), truncated, strict=True):
            found.append(
                Episode(states[first:end], actions[first:end], rewards[first : end - 1], cut)
            )
    return found
