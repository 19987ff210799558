"""Step through one episode, and watch each decision's correction join the return."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from matplotlib.figure import Figure

from tdcv import validate
from tdcv.experiments.episodes import Episode, sample_episodes
from tdcv.labs.controls import Player, button, slider, tint
from tdcv.labs.lab import Lab
from tdcv.labs.stepper import footprints, waterfall
from tdcv.labs.stepper.ledger import Window, windows
from tdcv.labs.stepper.sheet import Sheet, amount
from tdcv.maths.values import EndlessPolicyError, true_q
from tdcv.plots.style import short
from tdcv.validate import Floats
from tdcv.worlds.grid import ACTIONS, GridWorld, grid_or_default

HEIGHT = 472
MAX_STEPS = 300
# The discount for a target policy that has no values without one.
STAND_IN_GAMMA = 0.9
ALT = (
    "An n-step window on the grid, with a signed correction on each decision's cell. Beside it a "
    "waterfall adds the rewards, the bootstrap and the weighted corrections up to the return."
)


def correction_lab(
    *,
    world: GridWorld | None = None,
    epsilon: float = 0.5,
    n: int = 4,
    accuracy: float = 1.0,
    gamma: float = 1.0,
    seed: int = 0,
) -> Lab:
    """Step through a random walk, and see the corrections turn Sarsa's return into CV Sarsa's.

    The target policy goes north, or with chance `epsilon` any way. The estimates are the true
    values times `accuracy`: all zeros at 0, and exact at 1. Where the target policy does not
    terminate, as at ε = 0, the lab discounts by 0.9 and says so. Episodes stop at 300 steps.
    """
    grid = grid_or_default(world)
    gamma, seed = validate.fraction("gamma", gamma), validate.whole("seed", seed, 0)
    behaviour, player = grid.uniform_policy(), Player(slider("t, step", 0, 0, 1), interval=1000)
    controls = {
        "t": player,
        "episode": (another := button("New episode")),
        "epsilon": slider("ε, randomness", validate.fraction("epsilon", epsilon), 0, 1, 0.05),
        "n": slider("n, steps", n, 1, 8),
        "accuracy": slider("Q, accuracy", validate.fraction("accuracy", accuracy), 0, 1, 0.05),
    }
    # Without a break, a slider would squeeze in beside the button.
    player.layout.flex = "1 1 80%"
    another.observe(lambda _: player.move("t", 0), "value")

    @lru_cache(maxsize=1)
    def walk(run: int) -> Episode:
        return sample_episodes(grid, behaviour, run=run, seed=seed, max_steps=MAX_STEPS)[0]

    @lru_cache(maxsize=32)
    def solved(epsilon: float) -> tuple[Floats, Floats, float]:
        target = grid.north_policy(epsilon)
        try:
            return target, true_q(grid, target, gamma=gamma), gamma
        except EndlessPolicyError:
            return target, true_q(grid, target, gamma=STAND_IN_GAMMA), STAND_IN_GAMMA

    @lru_cache(maxsize=4)
    def ledger(run: int, epsilon: float, n: int, accuracy: float) -> list[Window]:
        target, truth, discount = solved(epsilon)
        tables = {"target": target, "behaviour": behaviour, "estimate": accuracy * truth}
        return windows(walk(run), **tables, truth=truth, n=n, gamma=discount)

    def setup(figure: Figure) -> Callable[..., str]:
        sheet = Sheet(figure, HEIGHT)
        waterfall.headings(sheet)
        footprints.key(sheet)
        sheet.flush()

        def draw(t: int, episode: int, epsilon: float, n: int, accuracy: float) -> str:
            target, truth, discount = solved(epsilon)
            every, path = ledger(episode, epsilon, n, accuracy), walk(episode)
            player.slider.max = len(every) - 1
            window = every[t := min(t, len(every) - 1)]
            sheet.write(2, 13, _question(window, discount), size=10.5, bold=True)
            footprints.WindowMap(sheet, grid, window).draw(path)

            truths = np.array([each.truth for each in every])
            returns = {
                "sarsa": np.array([each.uncorrected for each in every]),
                "cv_sarsa": np.array([each.corrected for each in every]),
            }
            footprints.misses(sheet, truths, returns, t)
            # Exact values give the widest waterfall, so the axis holds still as accuracy moves.
            widest = ledger(episode, epsilon, n, 1.0)[t]
            usual = waterfall.unit_for(abs(truth[grid.active]).max())
            waterfall.Waterfall(sheet, n, usual, widest).draw(window, target, discount)
            sheet.flush()

            notes = [_verdict(truths, returns), _remark(window, n, accuracy, grid.slip)]
            if discount != gamma:
                notes.append(
                    f"<br><b>Discounted by γ = {discount}</b>, because this target policy "
                    f"{'almost ' * bool(epsilon)}never ends its episodes."
                )
            if path.truncated:
                notes.append(f"The walk was cut off after {MAX_STEPS} steps.")
            return " ".join(notes)

        return draw

    return Lab(controls, setup, alt=ALT, height=HEIGHT)


def _question(window: Window, gamma: float) -> str:
    action = ACTIONS[window.actions[0]]
    question = f"Step t = {window.t}: what is it worth to go {action} from the cell marked t?"
    return question + f"  (γ = {gamma:g})" * (gamma < 1)


def _verdict(truths: Floats, returns: dict[str, Floats]) -> str:
    plain, corrected = (np.sqrt(np.mean((each - truths) ** 2)) for each in returns.values())
    # Cancelling large terms leaves a little rounding error.
    rounding = 1e-9 * max(plain, abs(truths).max())
    if corrected < rounding:
        ending = tint("every corrected return lands on the truth", "correction")
    else:
        ending = f"the corrected ones by {tint(amount(corrected), 'correction')}"
    return (
        f"Over this episode the uncorrected returns miss by <b>{amount(plain * (plain > rounding))}"
        f"</b> (RMS), and {ending}.<br>"
    )


def _remark(window: Window, n: int, accuracy: float, slip: float) -> str:
    """The one thing most worth noticing in this window."""
    if not window.rho.size:
        return "This step ends the episode, so there is no decision to correct."
    if accuracy == 0:
        return "Q is all zeros, so every correction is zero and the two returns are the same."
    if n == 1:
        return (
            "With n = 1 the correction cancels the bootstrap and puts the expected value in its "
            "place. That is one-step Expected Sarsa."
        )
    if (window.rho == 0).any():
        return (
            f"Decision {np.argmin(window.rho) + 1} has ρ = 0, which wipes out all that follows. "
            "Its correction puts the expected value in the gap."
        )
    if slip:
        return (
            "In this world a move may slip away from the action chosen. The corrections cancel "
            "the luck of the choice, but not that of the slip."
        )
    if (window.rho == 1).all():
        return "Every ρ is 1, so each correction compares the action taken with the average action."
    k = int(np.argmax(abs(window.weights * window.corrections)))
    rho, correction = short(window.rho[k]), amount(window.corrections[k], sign=True)
    return (
        f"Decision {k + 1} goes {ACTIONS[window.actions[k + 1]]}, so ρ = π/μ = "
        f"{short(window.rho[k] / 4)}/0.25 = {rho}. Its correction is {amount(window.v[k])} − {rho} "
        f"× ({amount(window.q[k])}) ≈ {tint(correction, 'correction')}."
    )
