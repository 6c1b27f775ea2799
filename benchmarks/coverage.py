"""How often 95% intervals contain the population's value: `python -m benchmarks.coverage`.

Rewrites coverage.csv, which the chapter on intervals shows. It takes about half an hour on two
cores. Name some cases on the command line to rerun only their rows.
"""

import sys
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

import dcbook as dc

PEOPLE, SAMPLES, RESAMPLES = 500, 400, 199
INDICES = ["consistency", "kappa", "accuracy", "false_positive", "false_negative"]


def normal_halves(rng: np.random.Generator) -> np.ndarray:
    """Two parallel halves whose total has variance 6 and reliability 2/3."""
    return rng.normal(size=(PEOPLE, 1)) + rng.normal(size=(PEOPLE, 2))


def normal_method(halves: np.ndarray, cut: float, sample_weight: Any) -> dc.Classification:
    reliability = dc.reliability.alpha(halves, sample_weight=sample_weight)
    return dc.normal_approximation(
        halves.sum(axis=1),
        cut,
        reliability=reliability,
        continuity=False,
        sample_weight=sample_weight,
    )


def beta_answers(rng: np.random.Generator) -> np.ndarray:
    return (rng.random((PEOPLE, 20)) < rng.beta(8, 4, (PEOPLE, 1))).astype(int)


NORMAL = dc.normal_approximation([-(6**0.5), 6**0.5], 1, reliability=2 / 3, continuity=False)
BETA = dc.hanson_brennan(
    range(21), 12, n_items=20, beta=2, sample_weight=stats.betabinom.pmf(range(21), 20, 8, 4)
)
ITEMS = dc.irt.Items(
    {"a": np.resize([0.8, 1.1, 1.4, 1.7], 40), "b": np.linspace(-2.2, 1.6, 40), "c": 0.15}
)
QUANTILES = (np.arange(20_000) + 0.5) / 20_000


def matched_case(
    abilities: np.ndarray, cut: int
) -> tuple[Callable[..., Any], dc.Classification, dict[str, Any]]:
    """3PL items of unequal difficulty, which the retest model knows nothing about."""

    def draw(rng: np.random.Generator) -> dc.Exam:
        return dc.Exam(ITEMS.simulate(rng.choice(abilities, PEOPLE), rng=rng), cut)

    return draw, dc.irt_summed(ITEMS, cut, theta=abilities), {}


def pool_case(
    people: int, cut: int
) -> tuple[Callable[..., Any], dc.Classification, dict[str, Any]]:
    """Forty items drawn afresh from a pool in which they differ in difficulty and slope."""
    rng = np.random.default_rng(0)
    slopes, places = rng.lognormal(0.1, 0.3, 2000), rng.normal(-0.3, 1, 2000)

    def right(theta: np.ndarray, items: np.ndarray | slice) -> np.ndarray:
        return special.expit(slopes[items] * (theta[:, None] - places[items]))

    def draw(rng: np.random.Generator) -> dc.Exam:
        chances = right(rng.normal(size=people), rng.integers(2000, size=40))
        return dc.Exam((rng.random(chances.shape) < chances).astype(int), cut, forms="random")

    true = right(stats.norm.ppf(QUANTILES[2::5]), slice(None)).mean(axis=1)
    alike = dc.irt.Items({"b": np.zeros(40)})  # a random item is right with the pool's mean chance
    return draw, dc.irt_summed(alike, cut, theta=special.logit(true)), {}


CASES: dict[str, tuple[Callable[..., Any], dc.Classification, dict[str, Any]]] = {
    "retest model, normal group": matched_case(stats.norm.ppf(QUANTILES), 25),
    "retest model, skewed group": matched_case((4 - stats.gamma.ppf(QUANTILES, 4)) / 2, 21),
    "retest model, random forms of unlike items": pool_case(PEOPLE, 17),
    "the same, with 5,000 people and a central cut": pool_case(5000, 22),
    "retest model, random forms": (
        lambda rng: dc.Exam(beta_answers(rng), 12, forms="random"),
        BETA,
        {},
    ),
    "normal approximation": (normal_halves, NORMAL, {"method": normal_method}),
    "Huynh": (beta_answers, BETA, {"method": "hanson_brennan", "beta": 2}),
    "Livingston-Lewis": (
        beta_answers,
        BETA,
        {"method": "livingston_lewis", "score_range": (0, 20), "continuity": True},
    ),
    "multinomial, optimal": (beta_answers, BETA, {"method": "subkoviak"}),
    "multinomial, observed (biased)": (
        beta_answers,
        BETA,
        {"method": "subkoviak", "true_score": "observed"},
    ),
}


def covered(name: str, seed: int, resamples: int = RESAMPLES) -> list[bool]:
    draw, truth, options = CASES[name]
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore", category=dc.DcbookWarning):
        data = draw(rng)
        cuts = None if isinstance(data, dc.Exam) else truth.cuts
        found = dc.intervals(data, cuts, resamples=resamples, rng=rng, **options).loc["overall"]
    return [found.lower[index] <= getattr(truth, index) <= found.upper[index] for index in INDICES]


if __name__ == "__main__":
    path = Path(__file__).with_suffix(".csv")
    table = pd.read_csv(path, index_col="method").reindex(CASES, columns=INDICES)
    with ProcessPoolExecutor() as pool:
        for name in sys.argv[1:] or CASES:
            table.loc[name] = np.mean(
                list(pool.map(covered, [name] * SAMPLES, range(SAMPLES))), axis=0
            )
            table.to_csv(path, float_format="%.4g")
    print(table)
