"""Exams and exam files whose results, as commit 3fe0c91 gave them, are frozen in released_0_2.json."""

import numpy as np
from released_calls import ITEMS, MIXED, PLAIN, WEIGHTS, command, indices

import dcbook as dc

RATINGS = dc.reliability.example_ratings(60, n_tasks=3, n_raters=2, pool=12)
TOTALS = PLAIN.scores.sum(axis=1)
ESTIMATES = dc.irt.estimate_theta(PLAIN.scores, ITEMS, method="wle").round(8)
SCALE = dc.ThetaScale(30, 500, lowest=400, highest=600)
EXAMS = {
    "item scores": lambda: dc.Exam(MIXED.scores, [10, 16], sample_weight=WEIGHTS),
    "random forms": lambda: dc.Exam(PLAIN.scores, "60%", forms="random"),
    "totals": lambda: dc.Exam(TOTALS, 12, reliability=0.75, n_items=20),
    "standard errors": lambda: dc.Exam(ESTIMATES.theta, 0.1, se=ESTIMATES.se),
    "parameters": lambda: dc.Exam(PLAIN.scores, 505, parameters=ITEMS, scale=SCALE),
    "population": lambda: dc.Exam(None, 12, parameters=ITEMS),
}


def answers(exam):
    results = dc.classify(exam), dc.retakes(exam, 2, gain=exam.sem), dc.lengthened(exam, 2)
    found = [exam.reliability, *dc.pass_marks(exam, 3).best, *np.ravel([*map(indices, results)])]
    return found + ([dc.candidates(exam).true_lower.mean()] if exam.n_examinees else [])


def under_minimums():
    return dc.Exam(MIXED.scores, 12, assessment=MIXED.assessment, minimums={"essays": 5})


CALLS = {name: lambda make=make: answers(make()) for name, make in EXAMS.items()} | {
    "minimums": lambda: indices(dc.retakes(under_minimums())),
    "ratings": lambda: indices(dc.classify(dc.Exam(RATINGS, 3, design="p x t x r"))),
    "command": lambda: command("--example --forms matched --attempts 2"),
}

EXAM_FILE = """format_version = 1

[report]
title = "Spring"
resamples = 20
seed = 3
attempts = 2
gain = 0.1
lengths = [2]
target = 0.8
cost_ratio = 2
candidates = "people.csv"

[[tests]]
name = "mixed"
data = "mixed.csv"
id = "id"
items = ["q1..q12", "essay1..essay4"]
missing = "zero"
missing_codes = [99]
separator = ","
encoding = "utf-8"
header = true
groups = ["school"]
weights = "weight"
suppress_below = 5
forms = "random"
cuts = { Refer = -inf, Pass = "50%", Merit = 17 }
true_cuts = [11, 17]
minimums = { essays = 4 }
assessment = { sections = { essays = ["essay1..essay4"] } }

[[tests]]
name = "totals"
data = "totals.csv"
frequencies = true
reliability = 0.75
score_range = [0, 20]
n_items = 20
scale = "scale.csv"
cuts = 160

[[tests]]
name = "adaptive"
data = "estimates.csv"
score = "theta"
se = "se"
estimator = "wle"
theta_scale = { slope = 30, intercept = 500, lowest = 400, highest = 600, step = 1 }
cuts = 505

[[tests]]
name = "population"
parameters = "items.csv"
D = 1.7
population = [0.2, 1.1]
metric = "theta"
cuts = 0.5

[[tests]]
name = "ratings"
data = "ratings.csv"
design = "p x t x r"
retest = "marking"
facets = { p = "person", t = "task", r = "rater" }
raters = "r"
cuts = 3

[[tests]]
name = "example"
example = "multiple_choice"
"""


def from_the_exam_file(folder):
    """Write the exam file and the data that it names, and give the indices of each test."""
    mixed = MIXED.scores.assign(school=np.where(WEIGHTS > 1, "a", "b"), weight=WEIGHTS / 2)
    mixed.rename_axis("id").to_csv(folder / "mixed.csv")
    TOTALS.value_counts().sort_index().rename_axis("score").to_csv(folder / "totals.csv")
    scale = "".join(f"{raw},{100 + 5 * raw}\n" for raw in range(21))
    (folder / "scale.csv").write_text(f"raw,scale\n{scale}")
    tables = {
        "estimates": ESTIMATES[["theta", "se"]],
        "items": ITEMS.to_frame(),
        "ratings": RATINGS,
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "exam.toml").write_text(EXAM_FILE)
    return {exam.name: indices(dc.classify(exam)) for exam in dc.read_exam(folder / "exam.toml")}
