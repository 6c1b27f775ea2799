"""The workbench's redraw, and the whole report."""

import itertools
import warnings
from collections.abc import Iterator

import dcbook as dc
from benchmarks.harness import Measurement, milliseconds, mixed_scores
from benchmarks.real_forms import DATA


def run() -> Iterator[Measurement]:
    scores = mixed_scores(100_000)
    bench, positions = dc.explore(scores, [24, 37, 49]), itertools.count(38)
    slider = bench._rows.children[1].children[0]
    move = milliseconds(lambda: setattr(slider, "value", next(positions)))
    alone = milliseconds(lambda: dc.multinomial(scores, [24, 37, 49]))
    yield Measurement(
        "workbench, one cut move, 100,000 × 47", move, "the method alone", alone, "< 300 ms"
    )

    if not (path := DATA / "czmatura2019_math.csv").exists():
        print("Skipped the report: it needs ../shared/data.")
        return
    with warnings.catch_warnings(action="ignore", category=dc.DcbookWarning):
        real, cuts = dc.read_scores(path), [17, 26, 35, 44]
        whole, once = (
            milliseconds(lambda: dc.report(real, cuts), 1),
            milliseconds(lambda: dc.multinomial(real, cuts)),
        )
    yield Measurement(
        "report, Czech matura, 15,702 × 30", whole, "the method alone", once, "< 30 s"
    )
