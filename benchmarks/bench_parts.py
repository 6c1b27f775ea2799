"""Exams made of parts, stations and ratings, beside the plain exams that they extend."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import dcbook as dc
from benchmarks.harness import Measurement, milliseconds


def papers(n: int) -> list[np.ndarray]:
    rng = np.random.default_rng(0)
    abilities = 0.8 * rng.normal(size=(n, 1)) + 0.6 * rng.normal(size=(4, n, 1))
    return list(rng.binomial(1, expit(abilities + np.linspace(-1, 2, 40))))


def stations(n: int, rng: np.random.Generator) -> np.ndarray:
    """Marks out of 20 at 18 stations."""
    logits = 0.6 + 0.45 * rng.normal(size=(n, 1)) + np.linspace(-0.4, 0.4, 18)
    return rng.binomial(20, expit(logits + rng.normal(0, 0.55, logits.shape)))


def classified(data: object, cuts: float, **options: object) -> dc.Classification:
    return dc.classify(dc.Exam(data, cuts, **options))


def in_parts(scores: list[np.ndarray], **options: object) -> dc.Classification:
    return classified(
        {f"part {i}": dc.Part(x, 1 + i / 2) for i, x in enumerate(scores)}, 150, **options
    )


def reported(data: object, cut: float, **options: object) -> None:
    dc.report(dc.Exam(data, cut, **options))


def rubric(n: int) -> pd.DataFrame:
    ratings = dc.reliability.example_ratings(n, n_tasks=3, n_raters=2, pool=20)
    return ratings.assign(score=ratings.score.round().clip(0, 5))


def measured() -> Iterator[Measurement]:
    scores, marks = papers(100_000), stations(100_000, np.random.default_rng(0))
    rule, design = (
        {"minimums": dict.fromkeys(range(18), 11), "at_least": 12},
        {"design": "p x t x r"},
    )
    one = milliseconds(partial(classified, scores[0], 22))
    four = milliseconds(partial(in_parts, scores))
    floors = milliseconds(partial(in_parts, scores, minimums={"part 0": 15, "part 1": 15}), 3)
    yield Measurement("Four parts, 100,000 × 160", four, "one part", one, "≤ 10")
    yield Measurement("Four parts, two with minimums", floors, "one part", one)
    counted = milliseconds(partial(classified, marks, 200, **rule), 3)
    plain = milliseconds(partial(classified, marks, 200))
    yield Measurement("12 of 18 stations, 100,000", counted, "the total alone", plain, "≤ 20")
    more = milliseconds(partial(in_parts, papers(1_000_000)), 2)
    yield Measurement("Four parts, 1,000,000", more, "100,000", four, "≤ 12")
    more = milliseconds(
        partial(classified, stations(1_000_000, np.random.default_rng(0)), 200, **rule), 2
    )
    yield Measurement("12 of 18 stations, 1,000,000", more, "100,000", counted, "≤ 12")
    few, many = (milliseconds(partial(reported, rubric(n), 3, **design), 1) for n in (400, 4000))
    items = milliseconds(partial(reported, scores[0][:1600], 22), 2)
    yield Measurement("Report on 2,400 ratings", few, "one on 1,600 × 40 items", items, "≤ 5")
    yield Measurement("Report on 24,000 ratings", many, "2,400", few, "≤ 12")


def run() -> list[Measurement]:
    with warnings.catch_warnings(action="ignore", category=dc.DcbookWarning):
        return list(measured())
