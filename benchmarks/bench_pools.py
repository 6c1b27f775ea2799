"""A multistage panel beside a fixed form, and adaptive tests beside a plain loop over people."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

import dcbook as dc
from benchmarks.harness import Measurement, milliseconds, peak_megabytes

GRID = np.linspace(-4, 4, 81)
PRIOR = np.exp(-(GRID**2) / 2) * np.r_[0.5, np.ones(79), 0.5]


def plain_loop(
    pool: dc.irt.Items,
    answers: np.ndarray,
    length: int,
    stop: Callable[[float, float, int], bool] = lambda theta, se, items: False,
) -> np.ndarray:
    """Each person's EAP, its SD and their number of 3PL items, one person and one item at a time."""
    a, b, c = pool.to_frame()[["a", "b1", "c"]].to_numpy(float).T
    a, found = pool.D * a, []
    for sheet in answers:
        posterior, theta, used = PRIOR.copy(), 0.0, []
        while len(used) < length:
            p = c + (1 - c) / (1 + np.exp(-a * (theta - b)))
            information = (a * (p - c) / (1 - c)) ** 2 * (1 - p) / p
            information[used] = -1
            used.append(i := information.argmax())
            right = c[i] + (1 - c[i]) / (1 + np.exp(-a[i] * (GRID - b[i])))
            posterior *= right if sheet[i] else 1 - right
            posterior /= posterior.sum()
            theta = posterior @ GRID
            se = (posterior @ (GRID - theta) ** 2) ** 0.5
            if stop(theta, se, len(used)):
                break
        found.append((theta, se, len(used)))
    return np.array(found)


def run() -> Iterator[Measurement]:
    table = dc.irt.example_items(140, 0).to_frame()
    shifts = np.repeat([0, -1, 0, 1, -1, 0, 1], 20)
    items = dc.irt.Items(table.assign(b1=table.b1 / 2 + shifts, module=np.arange(140) // 20))
    form = dc.irt.example_items(60, 0)

    def on_the_panel() -> dc.Classification:
        panel = dc.irt.Multistage(items, [[0], [1, 2, 3], [4, 5, 6]], [[-0.5, 0.5]] * 2)
        return dc.classify(dc.Exam(None, [-0.6, 0.7], parameters=panel))

    yield Measurement(
        "a 1-3-3 panel of 20-item modules, from its items to the result",
        milliseconds(on_the_panel),
        "irt_summed on 60 items",
        milliseconds(lambda: dc.irt_summed(form, [30, 44])),
        "≤ 10",
    )

    pool, theta = dc.irt.example_items(500, 0), np.random.default_rng(0).normal(size=100_000)
    test, answers = dc.irt.Adaptive(pool, 30), pool.simulate(theta[:1000], rng=1).to_numpy()
    loop = 100 * milliseconds(lambda: plain_loop(pool, answers, 30), repeats=3)
    task, baseline = (
        "100,000 adaptive sittings of 30 items from 500",
        "a plain loop, timed on 1,000",
    )

    def sittings(**rules: object) -> object:
        return replace(test, **rules).simulate(theta, rng=0)

    yield Measurement(task, milliseconds(sittings, 3), baseline, loop, "≤ 0.033, aiming at 0.01")
    yield Measurement(f"{task}, memory", peak_megabytes(sittings), "the limit", 1000, "≤ 1", "MB")
    for name, rules in {
        "among the best 5": {"randomesque": 5},
        "WLE": {"estimator": "wle"},
    }.items():
        time = milliseconds(lambda rules=rules: sittings(**rules), 1)
        yield Measurement(f"{task}, {name}", time, baseline, loop)

    def on_the_pool() -> dc.Classification:
        return dc.classify(dc.Exam(None, 0.5, parameters=replace(test, sittings=len(theta))))

    task += ", from the pool to the result"
    yield Measurement(task, milliseconds(on_the_pool, 2), baseline, loop)
    yield Measurement(
        f"{task}, memory", peak_megabytes(on_the_pool), "the limit", 1000, "≤ 1", "MB"
    )
