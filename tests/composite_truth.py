"""Exams of parts and stations, sat again and again. Nothing here uses the package's estimators."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr

import dcbook as dc

SITTINGS = 8


@dataclass
class Case:
    exam: dc.Exam
    passes: np.ndarray  # other sittings × people
    qualified: np.ndarray

    def truth(self):
        agree = self.passes == np.roll(self.passes, 1, axis=0)
        return np.array([agree.mean(), (self.passes == self.qualified).mean()])

    def gap(self):
        found = dc.classify(self.exam)
        return [found.consistency, found.accuracy] - self.truth()


def traits(rng, n, count, r, skewed):
    """Abilities × people, each pair correlated r."""
    draws = (
        (4 - rng.gamma(4, size=(count + 1, n))) / 2 if skewed else rng.normal(size=(count + 1, n))
    )
    return r**0.5 * draws[0] + (1 - r) ** 0.5 * draws[1:]


class Paper:
    def __init__(self, theta, length, rng):
        self.b, self.rng = np.linspace(-1.8, 1.0, length), rng
        self.right = expit(1.1 * theta[:, None] - self.b)
        self.true = self.right.sum(axis=1)

    def sit(self):
        items = pd.DataFrame(self.rng.random(self.right.shape) < self.right, dtype=int)
        return items.add_prefix("q"), items.sum(axis=1).to_numpy()


class Domain:
    """A Rasch test that is reported as a rounded scale score with its SEM."""

    def __init__(self, theta, length, rng):
        self.paper, grid = Paper(theta, length, rng), np.linspace(-8, 8, 3201)
        p = expit(grid[:, None] - self.paper.b)
        at = np.interp(np.arange(length + 1).clip(0.3, length - 0.3), p.sum(axis=1), grid)
        self.scale, self.sem = (
            np.round(350 + 30 * at),
            30 / np.interp(at, grid, (p * (1 - p)).sum(axis=1)) ** 0.5,
        )
        self.true = 350 + 33 * theta

    def sit(self):
        raw = self.paper.sit()[1]
        return pd.DataFrame({"score": self.scale[raw], "sem": self.sem[raw]}), self.scale[raw]


class Essays:
    """Tasks on a rubric from 0 to 5, each marked by two of 40 raters."""

    def __init__(self, theta, tasks, rng):
        self.level, self.tasks, self.rng = 2.8 + 0.8 * theta, tasks, rng
        sd = np.sqrt(0.55**2 + 0.45**2 + 0.2**2)
        self.true = ndtr((self.level[:, None] - np.arange(0.5, 5)) / sd).sum(axis=1)

    def sit(self):
        rng, shape = self.rng, (len(self.level), self.tasks, 1)
        rater, severity = (rng.integers(40, size=shape) + np.arange(2)) % 40, rng.normal(size=40)
        marks = (
            self.level[:, None, None]
            + rng.normal(0, 0.55, shape)
            + rng.normal(0, 0.45, rater.shape)
        )
        marks = (
            (marks + 0.2 * ((severity - severity.mean()) / severity.std())[rater])
            .round()
            .clip(0, 5)
        )
        person, task, _ = np.indices(marks.shape)
        columns = {"person": person, "task": task, "rater": rater, "score": marks}
        return pd.DataFrame({name: x.ravel() for name, x in columns.items()}), marks.mean(
            axis=(1, 2)
        )


class Tasks:
    """Tasks marked out of `top`, on each of which a person has luck of their own."""

    def __init__(self, theta, count, rng, top=20, luck=0.55):
        self.rng, self.top, self.luck = rng, top, luck
        self.logits = 0.6 + 0.45 * theta[:, None] + np.linspace(-0.4, 0.4, count)
        z, w = np.polynomial.hermite_e.hermegauss(15)
        self.each = top * expit(self.logits[..., None] + luck * z) @ (w / w.sum())

    def marks(self, luck=None):
        luck = self.rng.normal(size=self.logits.shape) if luck is None else luck
        return self.rng.binomial(self.top, expit(self.logits + self.luck * luck))


def weighted(makers, weights, options, share=0.35, floors=()):
    """An exam of parts that fails about this share on the total, and `floors` on each part."""
    first, true = [each.sit() for each in makers], np.array([each.true for each in makers])
    scores = np.array([score for _, score in first])
    cut = round(float(np.quantile(weights @ scores, share))) + 0.001
    least = [float(np.quantile(x, q, method="lower")) for x, q in zip(scores, floors, strict=False)]

    def rule(x):
        return (weights @ x >= cut) & (x[: len(least)] >= np.c_[least] - 1e-9).all(axis=0)

    parts = {f"p{i}": dc.Part(first[i][0], weights[i], **options[i]) for i in range(len(makers))}
    exam = dc.Exam(parts, cut, minimums=dict(zip(parts, least, strict=False)) or None)
    again = [rule(np.array([each.sit()[1] for each in makers])) for _ in range(SITTINGS)]
    return Case(exam, np.array(again), rule(true))


def domains(rng, r, skewed, floors=(), n=6000):
    makers = [
        Domain(t, k, rng)
        for t, k in zip(traits(rng, n, 4, r, skewed), (30, 18, 24, 12), strict=True)
    ]
    return weighted(makers, np.array([0.35, 0.35, 0.15, 0.15]), [{}] * 4, floors=floors)


def two_papers(rng, r, skewed, floors=(), n=6000):
    makers = [Paper(theta, 20, rng) for theta in traits(rng, n, 2, r, skewed)]
    return weighted(makers, np.array([1, 1.5]), [{}, {}], floors=floors)


def paper_and_essays(rng, r, skewed, floors=(), n=6000):
    a, b = traits(rng, n, 2, r, skewed)
    paper = Paper(a, 30, rng)
    items = dc.irt.Items({"item": [f"q{i}" for i in range(30)], "b": paper.b})
    options = [{"parameters": items}, {"design": "p x t x r"}]
    return weighted([paper, Essays(b, 3, rng)], np.array([1, 5]), options, floors=floors)


def paper_and_one_essay(rng, r, skewed, floors=(), n=6000):
    """The essay measures what the paper does, so `r` is not used."""
    theta = traits(rng, n, 1, 1, skewed)[0]
    essay = Essays(theta, 1, rng)
    sit = essay.sit

    def as_two_columns():
        ratings, means = sit()
        return pd.DataFrame(
            ratings.score.to_numpy().reshape(-1, 2), columns=["first", "second"]
        ), means

    essay.sit = as_two_columns
    return weighted(
        [Paper(theta, 30, rng), essay], np.array([1, 6]), [{}, {"design": "p x r"}], floors=floors
    )


def stations(rng, skewed, count=18, named=18, at_least=12, floor=0.25, n=6000):
    """Minimums on the first `named` stations, each missed by about the share `floor`."""
    tasks = Tasks(traits(rng, n, 1, 1, skewed)[0], count, rng)
    first = pd.DataFrame(tasks.marks()).add_prefix("st")
    least, cut = (
        first.quantile(floor, interpolation="lower")[:named] + 1,
        round(first.sum(axis=1).quantile(0.2)),
    )

    def rule(x):
        return (x.sum(axis=1) >= cut) & (
            (x[:, :named] >= least.to_numpy()).sum(axis=1) >= (at_least or named)
        )

    exam = dc.Exam(first, cut, minimums=least, at_least=at_least)
    case = Case(exam, np.array([rule(tasks.marks()) for _ in range(SITTINGS)]), rule(tasks.each))
    case.tasks = tasks
    return case


def domains_in_stations(rng, r, skewed, halo=0.8, n=6000):
    """Two domains in each of ten stations, whose luck correlates `halo`, with a minimum on one."""
    both = [
        Tasks(theta, 10, rng, top, 0.7)
        for theta, top in zip(traits(rng, n, 2, r, skewed), (8, 12), strict=True)
    ]

    def sit():
        common, *own = rng.normal(size=(3, n, 10))
        return np.hstack(
            [
                t.marks(halo**0.5 * common + (1 - halo) ** 0.5 * e)
                for t, e in zip(both, own, strict=True)
            ]
        )

    first = sit()
    cut, least = (round(np.quantile(x.sum(axis=1), 0.25)) for x in (first, first[:, :10]))

    def rule(x):
        return (x.sum(axis=1) >= cut) & (x[:, :10].sum(axis=1) >= least)

    plan = dc.Assessment(
        testlets=[[i, i + 10] for i in range(10)],
        sections={"talk": range(10), "skill": range(10, 20)},
    )
    exam = dc.Exam(first, cut, assessment=plan, minimums={"talk": least})
    return Case(
        exam,
        np.array([rule(sit()) for _ in range(SITTINGS)]),
        rule(np.hstack([t.each for t in both])),
    )


def optional_questions(rng, skewed, count, choose, extra=0.0, n=6000):
    """A short compulsory paper, and `choose` of some essays. The share `extra` answer one more."""
    theta = traits(rng, n, 1, 1, skewed)[0]
    paper, essays = Paper(theta, 10, rng), Tasks(1.5 * theta, count, rng, luck=0.3)
    answers = choose + (rng.random((n, 1)) < extra)

    def sit():
        marks = np.where(rng.random((n, count)).argsort(axis=1) < answers, essays.marks(), np.nan)
        items, score = paper.sit()
        return items.join(pd.DataFrame(marks).add_prefix("e")), score - np.sort(-marks)[
            :, :choose
        ].sum(axis=1)

    (first, total), again = sit(), np.array([sit()[1] for _ in range(60)])
    cut = round(np.quantile(total, 0.35)) - 0.5
    plan = dc.Assessment(
        [dc.Stratum(first.columns[:10]), dc.Stratum(first.columns[10:], choose=choose)]
    )
    return Case(
        dc.Exam(first, cut, assessment=plan),
        again[:SITTINGS] >= cut,
        again[SITTINGS:].mean(axis=0) >= cut,
    )
