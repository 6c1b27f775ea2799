"""Progress bars, and the shortcuts that only large sittings take."""

import io
import sys
import time

import numpy as np
import pytest

import dcbook as dc
from dcbook.classification.retest.item_errors import _item_errors
from dcbook.core import progress
from dcbook.core.sitting import _sitting


class Terminal(io.StringIO):
    def isatty(self):
        return True


def watched(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Terminal())
    return sys.stderr


def stage(label):
    for _ in progress._progress(range(2), label):
        time.sleep(0.11)


def test_a_short_stage_shows_a_bar_only_late_in_a_job(monkeypatch):
    terminal = watched(monkeypatch)
    monkeypatch.setattr(progress, "_WAIT", 600)
    with progress._job():
        stage("Early")
        progress._STARTED.set(time.monotonic() - 601)
        with progress._job():
            for _ in progress._progress([0], "Late"):
                stage("Inner")
    stage("Afterwards")
    shown = [label in terminal.getvalue() for label in ("Early", "Late", "Inner", "Afterwards")]
    assert shown == [False, True, False, False]


@pytest.mark.parametrize("top", [1, 15, 16])
def test_errors_of_a_large_sitting_are_those_of_a_small_one(top):
    rng = np.random.default_rng(0)
    few = rng.binomial(top, rng.random((1000, 1)) ** np.linspace(0.2, 3, 6))
    test = dc.Assessment([dc.Stratum(range(6), range(top + 1), 1.5)])
    small, large = (
        _item_errors(_sitting(scores, test), "matched")[0]
        for scores in (few, np.tile(few, (201, 1)))
    )
    np.testing.assert_allclose(large[-1000:], small, rtol=0, atol=1e-5 * small.mean())
