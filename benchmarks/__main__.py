"""Run every `bench_*.py`, or the ones named: `python -m benchmarks [TOPIC ...] [--save]`."""

import argparse
import importlib
from dataclasses import asdict
from pathlib import Path

import pandas as pd

HERE = Path(__file__).parent


def main() -> None:
    topics = sorted(path.stem.removeprefix("bench_") for path in HERE.glob("bench_*.py"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topics", nargs="*", metavar="TOPIC", help=", ".join(topics))
    parser.add_argument("--save", action="store_true", help="rewrite results.csv for the site")
    args = parser.parse_args()
    if unknown := set(args.topics) - set(topics):
        parser.error(f"no benchmark named {sorted(unknown)}; choose from {topics}")
    if args.save and args.topics:
        parser.error("--save records one whole run, so it takes no topics")
    rows = []
    for topic in args.topics or topics:
        for row in importlib.import_module(f"benchmarks.bench_{topic}").run():
            ratio = row.value / row.baseline_value
            rows.append({**asdict(row), "ratio": ratio})
            print(
                f"{row.task}: {row.value:.4g} {row.unit}, {ratio:.3g} × {row.baseline} "
                f"({row.baseline_value:.4g} {row.unit}). Target: {row.target or 'none'}",
                flush=True,
            )
    if args.save:
        pd.DataFrame(rows).to_csv(HERE / "results.csv", index=False, float_format="%.4g")


if __name__ == "__main__":
    main()
