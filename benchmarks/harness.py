"""Timing and memory helpers shared by the benchmarks."""

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import dcbook as dc


@dataclass(frozen=True)
class Measurement:
    """One figure beside its baseline, in the same unit."""

    task: str
    value: float
    baseline: str
    baseline_value: float
    target: str = ""
    unit: str = "ms"


def milliseconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The best of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return 1000 * min(times)


def peak_megabytes(work: Callable[[], object]) -> float:
    """The most memory that `work` holds at once, beyond what existed before."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def mixed_scores(n: int) -> np.ndarray:
    """Simulated int64 scores, row-major: 40 right-or-wrong items and seven scored 0 to 3."""
    return np.ascontiguousarray(dc.examples.mixed_format(n).scores, dtype=np.int64)
