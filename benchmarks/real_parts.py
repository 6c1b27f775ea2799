"""Predicted against observed agreement on a real exam of parts: `python -m benchmarks.real_parts`.

A PISA booklet in ../shared/data has reading, mathematics and science. Each is split into two
matched halves. The exam sees one half of each, and the others supply the agreement really
observed, with each pass mark moved to the same pass rate. Rewrites real_parts.csv.
"""

import warnings

import numpy as np
import pandas as pd

import dcbook as dc
from benchmarks.real_forms import DATA, EXAMS, HERE, SPLITS, forms

WEIGHTS = {"r": 1, "m": 2, "s": 1.5}


def equated(
    first: pd.Series, second: pd.Series, cut: float, rng: np.random.Generator
) -> np.ndarray:
    """Who passes the second form if as many pass as did the first. Ties are broken by lot."""
    rank = (second + 0.01 * rng.random(len(second))).rank(ascending=False)
    return (rank <= (first >= cut).sum()).to_numpy()


def one_split(scores: pd.DataFrame, minimums: bool, seed: int) -> tuple[float, float]:
    rng = np.random.default_rng(seed)
    halves = {name: forms(scores.filter(regex=f"^{name}"), seed) for name in WEIGHTS}
    first, second = (pd.DataFrame({n: h[k].sum(axis=1) for n, h in halves.items()}) for k in (0, 1))
    totals = [each @ pd.Series(WEIGHTS) for each in (first, second)]
    cut = totals[0].quantile(0.3, interpolation="higher")
    least = first.quantile(0.2, interpolation="higher").clip(1).to_dict() if minimums else {}
    passed, again = (totals[0] >= cut).to_numpy(), equated(*totals, cut, rng)
    for name, mark in least.items():
        passed = passed & (first[name] >= mark).to_numpy()
        again = again & equated(first[name], second[name], mark, rng)
    with warnings.catch_warnings(action="ignore", category=dc.DcbookWarning):
        parts = {name: dc.Part(halves[name][0], weight) for name, weight in WEIGHTS.items()}
        predicted = dc.classify(dc.Exam(parts, cut, minimums=least or None)).consistency
    return predicted, float(np.mean(passed == again))


def agreement(scores: pd.DataFrame, minimums: bool, splits: int = SPLITS) -> pd.DataFrame:
    rows = [one_split(scores, minimums, seed) for seed in range(splits)]
    return pd.DataFrame(rows, columns=["predicted", "observed"])


def main() -> None:
    scores, rows = pd.read_csv(DATA / EXAMS["PISA booklet 8"]), {}
    for rule, minimums in (("weighted total", False), ("with a minimum in each part", True)):
        found = agreement(scores, minimums)
        gaps = found.predicted - found.observed
        rows[rule] = {**found.mean(), "bias": gaps.mean(), "mean_absolute_gap": gaps.abs().mean()}
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("rule").round(4)
    table.to_csv(HERE / "real_parts.csv")
    print(table)


if __name__ == "__main__":
    main()
