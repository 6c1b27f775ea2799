"""How often 95% intervals cover for stations and for ratings: `python -m benchmarks.small_cohorts`.

Rewrites small_cohorts.csv, which the chapter on intervals shows. It takes about 20 minutes on two
cores. The truth is counted on 200,000 simulated people who sit twice.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

import dcbook as dc

SAMPLES, RESAMPLES, EVERYONE = 200, 119, 200_000
INDICES = ["consistency", "kappa", "accuracy", "false_positive", "false_negative"]
Z, WEIGHTS = np.polynomial.hermite_e.hermegauss(15)


class Stations:
    """150 people, who must have 215 points and 11 out of 20 at 12 of 18 stations."""

    people = 150

    def __init__(self, n: int, rng: np.random.Generator) -> None:
        self.rng, self.logits = (
            rng,
            0.6 + 0.45 * rng.normal(size=(n, 1)) + np.linspace(-0.4, 0.4, 18),
        )

    def true(self) -> np.ndarray:
        return 20 * sum(
            w * expit(self.logits + 0.55 * z)
            for z, w in zip(Z, WEIGHTS / WEIGHTS.sum(), strict=True)
        )

    def sit(self) -> np.ndarray:
        return self.rng.binomial(
            20, expit(self.logits + self.rng.normal(0, 0.55, self.logits.shape))
        )

    def passes(self, marks: np.ndarray) -> np.ndarray:
        return (marks.sum(axis=1) >= 215) & ((marks >= 11).sum(axis=1) >= 12)

    def exam(self) -> dc.Exam:
        return dc.Exam(self.sit(), 215, minimums=dict.fromkeys(range(18), 11), at_least=12)


class Essays:
    """200 people and four tasks on a rubric from 0 to 4. Two of 16 raters mark all of a person's."""

    people = 200

    def __init__(self, n: int, rng: np.random.Generator) -> None:
        self.rng, self.level = rng, rng.normal(2.2, 0.7, (n, 1, 1))

    def true(self) -> np.ndarray:
        sd = np.sqrt(0.5**2 + 0.45**2 + 0.3**2)
        return ndtr((self.level - np.arange(0.5, 4)) / sd).sum(axis=2, keepdims=True)

    def sit(self) -> np.ndarray:
        n, rng = len(self.level), self.rng
        pool = round(n * 16 / self.people)
        first = rng.integers(pool, size=(n, 1, 1))
        self.raters = np.dstack([first, (first + rng.integers(1, pool, first.shape)) % pool])
        luck = rng.normal(0, 0.5, (n, 4, 1)) + rng.normal(0, 0.45, (n, 4, 2))
        return (self.level + luck + rng.normal(0, 0.3, pool)[self.raters]).round().clip(0, 4)

    def passes(self, marks: np.ndarray) -> np.ndarray:
        return marks.mean(axis=(1, 2)) >= 1.95

    def exam(self) -> dc.Exam:
        marks = self.sit()
        person, task, _ = np.indices(marks.shape)
        columns = {"person": person, "task": task, "rater": self.raters + 0 * task, "score": marks}
        return dc.Exam(
            pd.DataFrame({n: x.ravel() for n, x in columns.items()}), 1.95, design="p x t x r"
        )


CASES = {"12 of 18 stations, 150 people": Stations, "rated essays, 200 people": Essays}


@cache
def truth(name: str) -> list[float]:
    group = CASES[name](EVERYONE, np.random.default_rng(SAMPLES))
    first, second, true = map(group.passes, (group.sit(), group.sit(), group.true()))
    agree, chance = np.mean(first == second), first.mean() ** 2 + (1 - first.mean()) ** 2
    errors = np.mean(first & ~true), np.mean(~first & true)
    return [agree, (agree - chance) / (1 - chance), 1 - sum(errors), *errors]


def covered(name: str, seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    with warnings.catch_warnings(action="ignore", category=dc.DcbookWarning):
        exam = CASES[name](CASES[name].people, rng).exam()
        found = dc.intervals(exam, resamples=RESAMPLES, rng=rng).loc["overall"].loc[INDICES]
    return ((found.lower <= truth(name)) & (truth(name) <= found.upper)).to_numpy()


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        rows = {
            n: np.mean(list(pool.map(covered, [n] * SAMPLES, range(SAMPLES))), axis=0)
            for n in CASES
        }
    table = pd.DataFrame(rows, INDICES).T.rename_axis("exam")
    table.to_csv(Path(__file__).with_suffix(".csv"), float_format="%.4g")
    print(table)
