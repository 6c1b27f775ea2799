"""How often 95% intervals contain the population's value: `python -m benchmarks.coverage`.

Rewrites coverage.csv, which the chapter on intervals shows. It takes about a quarter of an hour on two cores.
"""

import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import dcbook as dc

PEOPLE, SAMPLES, RESAMPLES = 500, 400, 199
INDICES = ["consistency", "kappa", "accuracy"]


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
CASES: dict[str, tuple[Callable[..., np.ndarray], dc.Classification, dict[str, Any]]] = {
    "normal approximation": (normal_halves, NORMAL, {"method": normal_method}),
    "Huynh": (beta_answers, BETA, {"method": "hanson_brennan", "beta": 2}),
    "Livingston-Lewis": (
        beta_answers,
        BETA,
        {"method": "livingston_lewis", "score_range": (0, 20), "continuity": True},
    ),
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
        found = dc.intervals(draw(rng), truth.cuts, resamples=resamples, rng=rng, **options).loc[
            "overall"
        ]
    return [found.lower[index] <= getattr(truth, index) <= found.upper[index] for index in INDICES]


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        rows = {
            name: np.mean(list(pool.map(covered, [name] * SAMPLES, range(SAMPLES))), axis=0)
            for name in CASES
        }
    table = pd.DataFrame(rows, INDICES).T.rename_axis("method")
    table.to_csv(Path(__file__).with_suffix(".csv"), float_format="%.4g")
    print(table)
