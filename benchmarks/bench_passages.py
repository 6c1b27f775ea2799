"""The search for passages, and the figure with them, beside the same exam without either."""

import warnings
from collections.abc import Iterator
from functools import partial
from unittest.mock import patch

import numpy as np
from scipy.special import expit

import dcbook as dc
from benchmarks.harness import Measurement, milliseconds


def reading(people: int, items: int) -> np.ndarray:
    """Passages of five or six items."""
    rng, passage = np.random.default_rng(0), (np.arange(items) / 5.3).astype(int)
    luck = rng.normal(size=(people, 1)) + rng.normal(0, 0.8, (people, passage[-1] + 1))
    right = expit(luck.astype(np.float32)[:, passage] + rng.normal(size=items).astype(np.float32))
    return (rng.random(right.shape, np.float32) < right).astype(np.int64, order="C")


def classified(scores: np.ndarray) -> dc.Classification:
    return dc.classify(dc.Exam(scores, "55%"))


def measured() -> Iterator[Measurement]:
    for people, items, target in ((1_000_000, 47, "≤ 1.5"), (10_000, 500, "")):
        work = partial(classified, reading(people, items))
        assert "if_testlets" in work().settings
        times = []
        for _ in range(9):  # in turn, so that both meet the same load
            with patch("dcbook.analysis.kinds.item_scores._undeclared", return_value=[]):
                plain = milliseconds(work, 1)
            times.append((milliseconds(work, 1), plain))
        searched, plain = np.min(times, axis=0)
        task = f"Passages found and allowed for, {people:,} × {items}"
        yield Measurement(task, searched, "the exam with no search", plain, target)


def run() -> list[Measurement]:
    with warnings.catch_warnings(action="ignore", category=dc.DcbookWarning):
        return list(measured())
