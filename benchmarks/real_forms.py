"""Predicted against observed agreement on real exams: `python -m benchmarks.real_forms`.

Each exam in ../shared/data is split into two forms matched on format and difficulty. Every
method sees one form. The other, equated to the first's pass rate, supplies the agreement really
observed. Further trials deal whole passages to the forms, set cuts that nearly everyone passes,
and take the forms from two days. Rewrites the real_*.csv files, which hold only the summary errors
that the book shows.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd

import dcbook as dc

HERE = Path(__file__).resolve().parent
DATA = HERE.parents[1] / "shared" / "data"
EXAMS = {
    "Amsterdam chess": "exams/amsterdam_chess.csv",
    "Czech matura": "czmatura2019_math.csv",
    "ECPE": "ecpe.csv",
    "Fractions": "fraction_subtraction.csv",
    "German grade 4": "exams/german_grade4_math.csv",
    "Grade 12 science": "sat12_scored.csv",
    "Licensure": "exams/credential.csv",
    "Medical admission": "exams/medical_admission.csv",
    "PISA booklet 6": "exams/pisa2009_usa_reading_booklet6.csv",
    "PISA booklet 8": "pisa2009_usa_booklet8.csv",
    "PISA booklet 13": "pisa2009_usa_reading_booklet13.csv",
    "Psychology 101": "exams/psych101.csv",
    "Rotations": "exams/psvt_rotations.csv",
    "TROG grammar": "exams/trog_grammar.csv",
}
# Shorter tests and rating scales, which are no part of the headline figure.
OTHERS = {
    "Approaches to learning": "eclsk_approaches_to_learning.csv",
    "Innsbruck mathematics": "mathexam14w.csv",
    "Matrices": "spm_ls.csv",
    "PISA mathematics cluster": "pisa2009_usa_math_m1.csv",
    "PISA reading cluster": "pisa2009_usa_reading_r2.csv",
    "Probability homework": "probability_homework.csv",
    "PROMIS anxiety": "promis_anxiety.csv",
    "TIMSS mathematics": "timss2011_aus_twn_math.csv",
}
SPLITS = 30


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


def three_cuts(totals: pd.Series) -> np.ndarray:
    """The 20th, 50th and 80th percentiles, each with someone below it."""
    return np.unique(np.quantile(totals, [0.2, 0.5, 0.8]).round().clip(totals.min() + 1))


def agreement(first: pd.Series, second: pd.Series, cut: float) -> float:
    """Agreement when the same share pass both forms; a tie at the second's mark is shared out."""
    passed = (first >= cut).to_numpy()
    _, which, counts = np.unique(second, return_inverse=True, return_counts=True)
    above = len(passed) - counts.cumsum()
    again = np.clip((passed.sum() - above) / counts, 0, 1)[which]
    return float(np.where(passed, again, 1 - again).mean())


def predictions(form: pd.DataFrame, cuts: np.ndarray, rivals: bool) -> dict[str, np.ndarray]:
    exam = dc.Exam(form, cuts)
    runs: dict[str, Callable[[], dc.Classification]] = {"retest model": lambda: dc.classify(exam)}
    if rivals:
        runs |= {
            "Livingston-Lewis": lambda: dc.classify(exam, method="livingston_lewis"),
            "normal approximation": lambda: dc.classify(exam, method="normal_approximation"),
            "retest model, random forms": lambda: dc.classify(exam.replace(forms="random")),
            "multinomial, random forms": lambda: dc.multinomial(form, cuts),
        }
    found = {}
    for name, run in runs.items():
        try:
            found[name] = run().by_cut.consistency.to_numpy()
        except dc.InputError:  # a method that refuses a split is judged on the others
            found[name] = np.full(len(cuts), np.nan)
    return found


def errors(scores: pd.DataFrame, seed: int, rivals: bool) -> pd.DataFrame:
    form, other = forms(scores, seed)
    first, second = form.sum(axis=1), other.sum(axis=1)
    cuts = three_cuts(first)
    observed = [agreement(first, second, cut) for cut in cuts]
    return pd.DataFrame(predictions(form, cuts, rivals)).sub(observed, axis=0)


def study(exams: dict[str, str], rivals: bool = True) -> pd.DataFrame:
    """Each method's mean signed error (its bias) and mean absolute error, on each exam."""
    tables = {}
    with warnings.catch_warnings(action="ignore", category=dc.DcbookWarning):
        for exam, file in exams.items():
            scores = pd.read_csv(DATA / file)
            found = pd.concat(errors(scores, seed, rivals) for seed in range(SPLITS))
            tables[exam] = pd.DataFrame({"bias": found.mean(), "mean": found.abs().mean()})
    return pd.concat(tables, names=["exam", "method"])


# Each exam with passages, and how many characters of an item's name say which is its own.
PASSAGES = {
    "German grade 4": (EXAMS["German grade 4"], 2),
    "PISA booklet 6": (EXAMS["PISA booklet 6"], 4),
    "PISA booklet 8": (EXAMS["PISA booklet 8"], 4),
    "PISA booklet 13": (EXAMS["PISA booklet 13"], 4),
    "PISA 2000 reading": ("passages/pisa2000_deu_reading.csv", 4),
    "TROG grammar": (EXAMS["TROG grammar"], 1),
}


def at_cuts(exam: dc.Exam, method: str | None = None) -> pd.Series:
    return dc.classify(exam, method=method).by_cut.consistency


def if_testlets(exam: dc.Exam) -> list[float]:
    """At each cut, the `testlets` row of `what_if`, or the exam's own figure if there is none."""
    singly = (exam.replace(cuts=cut) for cut in exam.cuts)
    return [dc.what_if(e).consistency.get("testlets", dc.classify(e).consistency) for e in singly]


def passage_bias(exam: str, splits: int = SPLITS) -> pd.Series:
    """The bias when whole passages are dealt to the forms, and the items' names are hidden."""
    scores = pd.read_csv(DATA / PASSAGES[exam][0])
    labels = pd.Series(scores.columns.str[: PASSAGES[exam][1]], scores.columns)
    sums = scores.T.groupby(labels).sum().T
    sizes, rows = scores.max().groupby(labels).sum(), []
    order = (sizes + sums.mean() / sizes / 2).sort_values().index  # by length, then difficulty
    for seed in range(splits):
        rng = np.random.default_rng(seed)
        kept = order.delete([rng.integers(len(order))] * (len(order) % 2))
        mine, others = rng.permuted(np.reshape(kept, (-1, 2)), axis=1).T
        names = [f"q{i + 1}" for i in range(labels.isin(mine).sum())]
        form = scores.loc[:, labels.isin(mine)].set_axis(names, axis=1)
        first, second = form.sum(axis=1), sums[others].sum(axis=1)
        plain = dc.Exam(form, three_cuts(first))
        plan = dc.Assessment(testlets=labels[labels.isin(mine)].set_axis(names))
        found = {
            "ignored": at_cuts(plain),
            "found": if_testlets(plain),
            "declared": at_cuts(plain.replace(assessment=plan)),
            "Livingston-Lewis": at_cuts(plain, "livingston_lewis"),
        }
        observed = [agreement(first, second, cut) for cut in plain.cuts]
        rows.append(pd.DataFrame(found).sub(observed, axis=0))
    return pd.concat(rows).mean()


def easy_bias(exam: str) -> pd.DataFrame:
    """The bias of consistency and kappa at cuts that about 90% and 95% pass, and that 5% do."""
    scores, rows = pd.read_csv(DATA / EXAMS[exam]), []
    for seed, passing in product(range(SPLITS), (90, 95, 5)):
        form, other = forms(scores, seed)
        first, second = form.sum(axis=1), other.sum(axis=1)
        cut = max(first.quantile(1 - passing / 100).round(), first.min() + 1)
        observed, share = agreement(first, second, cut), (first >= cut).mean()
        kappa, plain = 1 - (1 - observed) / (2 * share * (1 - share)), dc.Exam(form, cut)
        for name, method in {"retest model": None, "Livingston-Lewis": "livingston_lewis"}.items():
            with suppress(dc.InputError):
                found = dc.classify(plain, method=method)
                rows.append((passing, name, found.consistency - observed, found.kappa - kappa))
    table = pd.DataFrame(rows, columns=["passing", "method", "consistency", "kappa"])
    return table.groupby(["passing", "method"]).mean()


def two_days() -> pd.DataFrame:
    """Two texts of a C-test on one day, against the other two on the other day."""
    scores, rows = pd.read_csv(DATA / "passages/ctest_two_days.csv"), []
    for texts, (day, other_day) in product(combinations("ABCD", 2), ("12", "21")):
        mine = "".join(texts)
        form = scores.filter(regex=f"^[{mine}].*{day}$")
        again, second = (
            scores.filter(regex=f"^[{which}].*{other_day}$").sum(axis=1)
            for which in (mine, f"^{mine}")
        )
        first, plan = (
            form.sum(axis=1),
            dc.Assessment(testlets=form.columns.groupby(form.columns.str[0])),
        )
        exam = dc.Exam(form, three_cuts(first), assessment=plan)
        found = {
            "one sitting, texts ignored": at_cuts(exam.replace(assessment=None)),
            "one sitting, texts declared": at_cuts(exam),
            "the same form again, as reliability": at_cuts(
                exam.replace(reliability=first.corr(again))
            ),
            "retest_correlation": at_cuts(
                exam.replace(assessment=None, retest_correlation=first.corr(second))
            ),
        }
        observed = [agreement(first, second, cut) for cut in exam.cuts]
        rows.append(pd.DataFrame(found).sub(observed, axis=0))
    gaps = pd.concat(rows)
    return pd.DataFrame({"bias": gaps.mean(), "mean": gaps.abs().mean()}).rename_axis("method")


def totals_bias(file: str, lengths: tuple[int, int]) -> pd.Series:
    """The totals path on two real forms, given their correlation as the reliability."""
    both, rows = pd.read_csv(DATA / "two_forms" / file), []
    for (one, other), length in zip(("XY", "YX"), lengths, strict=True):
        cuts = three_cuts(both[one])
        exam = dc.Exam(both[one], cuts, reliability=both.X.corr(both.Y), score_range=(0, length))
        predicted = dc.classify(exam).by_cut.consistency
        rows += [(predicted[cut], agreement(both[one], both[other], cut)) for cut in cuts]
    table = pd.DataFrame(rows, columns=["predicted", "observed"])
    gaps = table.predicted - table.observed
    return pd.concat([table.mean(), pd.Series({"bias": gaps.mean(), "worst": gaps.abs().max()})])


TWO_FORMS = {
    "Mathematics, 20 items": ("math20_parallel_totals.csv", (20, 20)),
    "Counterbalanced, 75 items": ("counterbalanced_totals.csv", (75, 76)),
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", dc.DcbookWarning)
    results = {
        "forms": study(EXAMS),
        "others": study(OTHERS, rivals=False),
        "passages": pd.DataFrame({exam: passage_bias(exam) for exam in PASSAGES}).T,
        "easy": pd.concat({exam: easy_bias(exam) for exam in EXAMS}, names=["exam"]),
        "days": two_days(),
        "totals": pd.DataFrame({name: totals_bias(*how) for name, how in TWO_FORMS.items()}).T,
    }
    for name, table in results.items():
        table.to_csv(HERE / f"real_{name}.csv", float_format="%.4f")
        print(table.round(4).to_string(), "\n")
    print("Mean absolute bias", results["forms"].bias.abs().groupby("method").mean().round(4))
