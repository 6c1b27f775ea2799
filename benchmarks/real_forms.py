"""Predicted against observed agreement on real exams: `python -m benchmarks.real_forms`.

Each exam in ../shared/data is split into two forms matched on format and difficulty. Every
method sees one form; the other supplies the agreement really observed. Rewrites real_forms.csv,
which holds only the summary errors that the comparison chapter shows.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import dcbook as dc

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
EXAMS = {
    "Czech matura": "czmatura2019_math.csv",
    "ECPE": "ecpe.csv",
    "PISA booklet 8": "pisa2009_usa_booklet8.csv",
    "Grade 12 science": "sat12_scored.csv",
    "Fractions": "fraction_subtraction.csv",
}
SPLITS = 20


def forms(scores: pd.DataFrame, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Two forms with equally many items of each kind; an odd item out is left unused."""
    rng = np.random.default_rng(seed)
    kinds = scores.columns.groupby(scores.apply(lambda item: str(np.unique(item))))
    paired = [
        rng.permutation(items)[len(items) % 2 :] for items in kinds.values() if len(items) > 1
    ]
    test = dc.Assessment([dc.Stratum(items.tolist()) for items in paired])
    halves = dc.split_halves(scores[test.items], assessment=test, method="difficulty", rng=rng)
    return scores[halves[0].attrs["items"]], scores[halves[1].attrs["items"]]


def errors(scores: pd.DataFrame, seed: int) -> pd.DataFrame:
    form, other = forms(scores, seed)
    totals, alpha = form.sum(axis=1), dc.reliability.stratified_alpha(form)
    rows = []
    for cut in np.unique(np.quantile(totals, [0.2, 0.5, 0.8]).round()):
        observed = dc.two_administrations(totals, other.sum(axis=1), cut).consistency
        default = dc.compare(form, cut).consistency
        with_alpha = dc.compare(form, cut, reliability=alpha).consistency[
            ["deconvolution", "livingston_lewis"]
        ]
        rows.append(pd.concat([default, with_alpha.add_suffix(", alpha")]) - observed)
    return pd.DataFrame(rows)


def study(exams: dict[str, str]) -> pd.DataFrame:
    tables = {}
    with warnings.catch_warnings(action="ignore", category=dc.DcbookWarning):
        for exam, file in exams.items():
            scores = dc.read_scores(DATA / file)
            found = pd.concat(errors(scores, seed) for seed in range(SPLITS))
            tables[exam] = pd.DataFrame({"bias": found.mean(), "mean": found.abs().mean()}).dropna()
    return pd.concat(tables, names=["exam", "method"])


if __name__ == "__main__":
    table = study(EXAMS)
    table.to_csv(Path(__file__).with_suffix(".csv"), float_format="%.4f")
    print(table.unstack("exam").round(3).to_string())
