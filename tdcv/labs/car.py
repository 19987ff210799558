"""Real learning on the mountain car, and a test drive with what was learnt."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from tdcv import validate
from tdcv.experiments.control import Control, control
from tdcv.experiments.runner import check_size
from tdcv.labs.controls import Player, button, slider, tick, tint
from tdcv.labs.lab import Lab, NoPicture
from tdcv.labs.picker import MethodPicker, Sliders
from tdcv.labs.screen import pixel_layout
from tdcv.learners.compiler import compiled
from tdcv.learners.linear import drive_car
from tdcv.maths.methods import Method
from tdcv.plots.car import COSTS, EXTENT, costs, draw_car, draw_hill, state_axes
from tdcv.plots.curves import curve, summarise
from tdcv.plots.picture import WIDTH
from tdcv.plots.shades import Shades
from tdcv.plots.style import Style, short
from tdcv.validate import Floats
from tdcv.worlds.car import MountainCar

HEIGHT = 400
EPISODES = 100
# A tenth of the usual cap, so that a hopeless setting still answers the slider promptly.
MAX_STEPS = 1000
DRIVE = 400
MAP_SIDE = 32


class Learnt(NamedTuple):
    """One method's runs, with the cost-to-go and the test drive of the first."""

    result: Control
    costs: Floats
    path: Floats
    arrived: bool


def car_lab(
    *,
    methods: Iterable[Any] = ("expected_sarsa", "cv_sarsa"),
    sliders: Sliders = None,
    epsilon: float = 0.1,
    n: int = 2,
    alpha: float = 0.5,
    runs: int = 4,
    seed: int = 0,
) -> Lab:
    """Learn to drive the mountain car, then watch each method's first run take a test drive.

    `methods` and `sliders` are as in `prediction_lab`, so your own rules can join in. Episodes are
    cut off after 1,000 steps. The test drive is ε-greedy, starts at -0.5 and learns nothing.
    """
    runs, seed = check_size(runs, EPISODES)[0], validate.whole("seed", seed, 0)
    controls = {
        "epsilon": slider("ε, exploration", epsilon, 0, 0.5, 0.05),
        "n": slider("n, steps", n, 1, 8),
        "alpha": slider("α, step size", alpha, 0.05, 1, 0.05),
        "methods": (picker := MethodPicker(methods, sliders)),
        "episodes": slider("episodes", EPISODES, 1, EPISODES),
        "stored": tick("stored corrections"),
        "fresh": button("New runs"),
        "t": Player(slider("t, test drive", 0, 0, DRIVE, 4), interval=120),
    }

    # Playing the drive redraws many times a second, and must not learn again each time.
    @lru_cache(maxsize=1)
    def learn(methods: tuple[Method, ...], **settings: Any) -> list[Learnt]:
        settings |= {"runs": runs, "max_steps": MAX_STEPS, "progress": False}
        results = [control(MountainCar(), method, **settings) for method in methods]
        return [
            Learnt(r, costs(r.weights[0], MAP_SIDE), *drive(r.weights[0], r.epsilon, seed))
            for r in results
        ]

    def setup(figure: Figure, methods: tuple[Method, ...]) -> Callable[..., str]:
        if not methods:
            raise NoPicture("Tick at least one method.")
        panels = Panels(figure, {m.label: picker.styles[m.label] for m in methods}, runs)

        def draw(t: int, stored: bool, fresh: int, **settings: Any) -> str:
            corrections = "stored" if stored else "recomputed"
            return panels.show(learn(**settings, corrections=corrections, seed=seed + fresh), t)

        return draw

    alt = "Cars on the hill, learning curves, and each method's cost-to-go with its car's path."
    return Lab(controls, setup, alt=alt, height=HEIGHT)


def drive(weights: Floats, epsilon: float, seed: int) -> tuple[Floats, bool]:
    """The states of an ε-greedy drive from the valley floor, and whether it reached the flag."""
    luck = np.random.default_rng(seed).random(DRIVE)
    return compiled(drive_car)(np.ascontiguousarray(weights.T), float(epsilon), -0.5, luck)


class Panels:
    """The hill above the learning curves, and beside them a cost-to-go map for each method."""

    def __init__(self, figure: Figure, looks: dict[str, Style], runs: int) -> None:
        self.looks, self.shades = looks, Shades(0, 150, cmap=COSTS)
        box = pixel_layout(figure, HEIGHT)

        self.hill = box(66, 26, 340, 138)
        draw_hill(self.hill)
        self.hill.set(title="The test drive: press play", xlabel="")
        self.curves = box(66, 218, 340, 140)
        self.curves.set(xlim=(0, EPISODES), ylim=(-MAX_STEPS - 30, 0), xlabel="episode")
        self.curves.set(ylabel="return", title=f"Mean of {runs:,} runs, ± 1 standard error")

        across = int(np.ceil(len(looks) / 2)) if len(looks) < 5 else int(np.ceil(len(looks) ** 0.5))
        down = -(-len(looks) // across)
        wide, tall = (WIDTH - 544) / across, 358 / down
        self.meshes, self.drives = [], []
        for index, (label, style) in enumerate(looks.items()):
            row, column = divmod(index, across)
            ax = box(482 + column * wide, 26 + row * tall, wide - 12, tall - 26)
            state_axes(ax)
            size = min(10, (wide - 8) / (0.8 * len(label)))
            ax.set_title(label, size=size, color=style.colour, pad=5)
            if across > 1:
                ax.set_xticks([-1, 0])
            if column:
                ax.set(ylabel="", yticks=[])
            if index + across < len(looks):
                ax.set(xlabel="", xticks=[])
            # Unlike an image, a mesh is not resampled at every frame.
            x, y = np.linspace(EXTENT[::2], EXTENT[1::2], MAP_SIDE + 1).T
            self.meshes.append(ax.pcolormesh(x, y, np.zeros((MAP_SIDE, MAP_SIDE)), animated=True))
            # A line with a white edge, and a dot on it for the car.
            paints: list[dict[str, Any]] = [
                {"color": "white", "linewidth": 2.6},
                {"color": style.colour, "linewidth": 1.3},
                {"color": style.colour, "marker": "o", "ms": 8, "mec": "white", "clip_on": False},
            ]
            self.drives.append([ax.plot([], [], animated=True, **paint)[0] for paint in paints])
        bar = self.shades.bar("cost-to-go, in steps", cax=box(WIDTH - 62, 26, 9, 332), extend="max")
        bar.set_ticks([0, 50, 100, 150])

    def show(self, learnt: list[Learnt], t: int) -> str:
        """Draw each method at step `t` of its drive, and say in words how it did."""
        lines = []
        for (result, cost, path, arrived), style, mesh, (edge, track, car) in zip(
            learnt, self.looks.values(), self.meshes, self.drives, strict=True
        ):
            mean, low, high = summarise(result.returns, "se")
            dot = {"marker": style.marker if len(mean) == 1 else "", "linewidth": 1.3}
            curve(self.curves, np.arange(len(mean)) + 1, mean, style, (low, high), **dot)
            mesh.set_array(self.shades(cost))
            mesh.set_visible(not result.diverged[0])
            now = path[min(t, len(path) - 1)]
            edge.set_data(path.T)
            track.set_data(path.T)
            car.set_data(now[:, None])
            draw_car(self.hill, now[0], style.colour, 0.75)

            centre, bottom, _ = summarise(result.returns.mean(axis=1), "se")
            line = f"{tint(result.label, style.colour)}: mean return {short(float(centre), 4)}"
            line += f" ± {short(float(centre - bottom), 2)}" * (len(result.diverged) > 1)
            if lost := result.diverged.sum():
                line += f", <b>{lost} of {result.diverged.size} runs diverged</b>"
            if result.diverged[0]:
                track.axes.text(-0.35, 0.045, "diverged", ha="center", weight="bold")
            ending = "reaches the flag in" if arrived else "has not reached the flag after"
            lines.append(f"{line}. Its test drive {ending} {len(path) - 1} steps.")
        return "<br>".join(lines)
