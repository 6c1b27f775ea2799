"""A kind of data that the package does not have, in one file: each person's times on some runs."""

from dataclasses import dataclass

import numpy as np

from dcbook.analysis.kinds.interface import _Kind
from dcbook.analysis.models.one_score import _ScoredPart
from dcbook.analysis.question import _Question
from dcbook.classification.retest.model import _Sample


@dataclass
class Runs:
    speeds: np.ndarray  # persons × runs


def read(given):
    speeds = given.data.speeds
    means, errors = speeds.mean(axis=1), speeds.var(axis=1, ddof=1) / speeds.shape[1]
    question = _Question(means, None, None, given.sample_weight)
    return _ScoredPart(
        kind="timed runs",
        sample=_Sample(means, errors, errors, question.weights, question.index, (0, 100)),
        question=question,
        errors_from="the spread of each runner's speeds",
        top=100,
        n_items=speeds.shape[1],
    )


_KIND = _Kind("runs", lambda given: isinstance(given.data, Runs), read)
