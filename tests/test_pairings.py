"""The board's questions on ratings and under minimums, against simulated retests.

Each simulation sits the same people again, on fresh luck, and the decisions are counted.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, ndtr
from simulated import abilities

import dcbook as dc

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")
N = 6000


def check(found, passes, qualified):
    """`passes` is sittings × people, and `qualified` is that or one per person."""
    agree = passes == np.roll(passes, 1, axis=0)
    counted = np.mean([agree, passes & ~qualified, ~passes & qualified], axis=(1, 2))
    estimated = [found.consistency, found.false_positive, found.false_negative]
    print("GAP", np.abs(estimated - counted).max().round(4))
    np.testing.assert_allclose(estimated, counted, rtol=0, atol=0.015)


class Rated:
    """Essays on a rubric from 0 to 5 or on a fine scale, each marked by two of 80 raters."""

    gain, cut = 0.2, 2.5

    def __init__(self, rubric, tasks):
        self.rng, self.rubric, self.tasks = np.random.default_rng(1), rubric, tasks
        self.level = 2.7 + 0.7 * abilities(N, self.rng, "skewed")
        self.exam = dc.Exam(self.table(), self.cut, design="p x t x r")

    def expected(self, level):
        sd = np.sqrt(0.6**2 + 0.45**2 + 0.25**2)
        return ndtr((level[:, None] - np.arange(0.5, 5)) / sd).sum(axis=1) if self.rubric else level

    def true(self, gains=0):
        return self.expected(self.level) + gains * self.gain

    def ratings(self, most, gains=0):
        rng, grid = self.rng, np.linspace(-8, 12, 2001)
        level = np.interp(self.true(gains), self.expected(grid), grid)
        severity = rng.normal(size=80)
        rater = (rng.integers(80, size=(N, most, 1)) + np.arange(2)) % 80
        score = level[:, None, None] + rng.normal(0, 0.6, (N, most, 1))
        score = score + rng.normal(0, 0.45, rater.shape)
        score += 0.25 * ((severity - severity.mean()) / severity.std())[rater]
        return rater, score.round().clip(0, 5) if self.rubric else score

    def table(self):
        (rater, score), (person, task, _) = self.ratings(5), np.indices((N, 5, 2))
        columns = {"person": person, "task": task, "rater": rater, "score": score}
        table = pd.DataFrame({name: each.ravel() for name, each in columns.items()})
        return table[table.task < self.tasks[table.person]]

    def sit(self, factor=1, gains=0, mark=None):
        tasks = self.tasks if factor == 1 else np.full(N, round(self.tasks.mean() * factor))
        each = self.ratings(int(tasks.max()), gains)[1].mean(axis=2)
        means = (each * (np.arange(each.shape[1]) < tasks[:, None])).sum(axis=1) / tasks
        return means >= (mark or self.cut) - 1e-9

    def qualified(self, gains=0):
        return self.true(gains) >= self.cut


class Sectioned:
    """Sections of 24, 12 and 12 items, with minimums on the first two."""

    gain, sizes, least = 2, [24, 12, 12], np.array([[11], [5], [0]])

    def __init__(self, cut, parameters=False, shared=0.7, people=True):
        rng = self.rng = np.random.default_rng(2)
        shape = "skewed" if people else "normal"
        general, *own = (abilities(N if people else 5 * N, rng, shape) for _ in range(4))
        self.theta = shared**0.5 * general + (1 - shared) ** 0.5 * np.array(own)
        self.a, self.b, self.cut = rng.lognormal(0.1, 0.2, 48), rng.normal(-0.4, 0.9, 48), cut
        names = np.array([f"q{i}" for i in range(48)])
        plan = dc.Assessment(sections=dict(zip("abc", np.split(names, [24, 36]), strict=True)))
        items = dc.irt.Items({"item": names, "a": self.a, "b": self.b}) if parameters else None
        scores = pd.DataFrame(rng.binomial(1, self.right()).T, columns=names) if people else None
        self.exam = dc.Exam(
            scores, cut, assessment=plan, minimums={"a": 11, "b": 5}, parameters=items
        )

    def chances(self, theta):
        return expit(self.a[:, None] * (np.repeat(theta, self.sizes, axis=0) - self.b[:, None]))

    def subtotals(self, items):
        return np.add.reduceat(items, [0, 24, 36])

    @cache  # noqa: B019
    def right(self, gains=0):
        """Items × people. Each section's true score gains in proportion to its items."""
        if not gains:
            return self.chances(self.theta)
        grid = np.linspace(-9, 9, 1001)
        curves = self.subtotals(self.chances(np.tile(grid, (3, 1))))
        wanted = self.subtotals(self.right()) + self.gain * gains * np.c_[self.sizes] / 48
        return self.chances([np.interp(w, c, grid) for w, c in zip(wanted, curves, strict=True)])

    def passes(self, scores, mark=None):
        return (scores >= self.least - 1e-9).all(axis=0) & (
            scores.sum(axis=0) >= (mark or self.cut or 0) - 1e-9
        )

    def sit(self, factor=1, gains=0, mark=None):
        times = np.repeat(np.broadcast_to(factor, 3), self.sizes)[:, None]
        return self.passes(
            self.subtotals(self.rng.binomial(times, self.right(gains)) / times), mark
        )

    def qualified(self, gains=0):
        return self.passes(self.subtotals(self.right(gains)))


CASES = {
    "rubric": lambda: Rated(True, np.full(N, 3)),
    "fine scale": lambda: Rated(False, np.full(N, 3)),
    "unequal tasks": lambda: Rated(True, 2 + np.arange(N) % 3),
    "minimums": lambda: Sectioned(None),
    "minimums and a total": lambda: Sectioned(26),
    "parameters and minimums": lambda: Sectioned(None, parameters=True, shared=1),
    "parameters, two skills and a total": lambda: Sectioned(26, parameters=True),
    "population and minimums": lambda: Sectioned(24, parameters=True, shared=1, people=False),
}
made = cache(lambda name: CASES[name]())
every_case = pytest.mark.parametrize("name", CASES)


def sittings(case, **changes):
    return np.array([case.sit(**changes) for _ in range(6)])


@every_case
@pytest.mark.parametrize("factor", [1, 2, 5])
def test_another_length(name, factor):
    case = made(name)
    check(dc.lengthened(case.exam, factor), sittings(case, factor=factor), case.qualified())


@every_case
@pytest.mark.parametrize("gains", [0, 1])
def test_a_second_attempt(name, gains):
    case = made(name)
    first, second = sittings(case), sittings(case, gains=gains)
    qualified = np.where(first, case.qualified(), case.qualified(gains))
    check(dc.retakes(case.exam, 2, gain=gains * case.gain), first | second, qualified)


@every_case
def test_other_pass_marks(name):
    case = made(name)
    for (_, mark), row in dc.pass_marks(case.exam, 4).nearby[::3].iterrows():
        check(row, sittings(case, mark=mark), case.qualified())


@pytest.mark.parametrize("name", ["minimums and a total", "parameters, two skills and a total"])
@pytest.mark.parametrize(("stratum", "factor"), [("b", (1, 3, 1)), ("c", (1, 1, 3))])
def test_one_section_is_lengthened_under_minimums(name, stratum, factor):
    case = made(name)
    found = dc.lengthened(case.exam, 3, stratum=stratum)
    check(found, sittings(case, factor=factor), case.qualified())
    assert found.settings["minimums"] == {"a": 11, "b": 5} and found.cuts == (26,)
    assert dc.lengthened(case.exam, 3).settings["minimums"] == {"a": 33, "b": 15}


def test_one_section_is_lengthened_with_parameters():
    case = Sectioned(26, parameters=True, shared=1)
    case.least = 0
    found = dc.lengthened(case.exam.replace(minimums=None), 3, stratum="a")
    check(found, sittings(case, factor=(3, 1, 1)), case.qualified())


def test_the_tasks_needed_are_enough_and_one_fewer_is_not():
    case = made("fine scale")
    needed = dc.items_needed(case.exam, consistency=0.87)
    enough, fewer = (dc.lengthened(case.exam, n / 3) for n in (needed, needed - 1))
    assert fewer.consistency < 0.87 <= enough.consistency
    assert (enough.settings["n_items"], enough.settings["unit"]) == (needed, "tasks")
    check(enough, sittings(case, factor=needed / 3), case.qualified())


def test_responses_that_are_marked_again():
    rng = np.random.default_rng(4)
    quality = rng.normal(3, 0.7, (N, 1, 1)) + rng.normal(0, 0.5, (N, 2, 1))

    def marked(raters):
        return quality + rng.normal(0, 0.8, (N, 2, raters))

    index = pd.MultiIndex.from_product([range(N), range(2), range(2)], names=["p", "t", "r"])
    table = pd.Series(marked(2).ravel(), index, name="score").reset_index()
    exam = dc.Exam(table, 2.8, design="r:(p x t)", retest="marking")
    qualified = quality.mean(axis=(1, 2)) >= 2.8

    def passes(raters):
        return np.array([marked(raters).mean(axis=(1, 2)) >= 2.8 for _ in range(6)])

    check(dc.retakes(exam, 2), passes(2) | passes(2), qualified)
    check(longer := dc.lengthened(exam, 2), passes(4), qualified)
    assert longer.settings["unit"] == "raters"
    with pytest.raises(dc.InputError, match="cannot show a gain"):
        dc.retakes(exam, 2, gain=0.1)


@every_case
def test_a_tiny_gain_changes_next_to_nothing(name):
    exam = made(name).exam
    assert dc.retakes(exam, gain=1e-6).accuracy == pytest.approx(
        dc.retakes(exam).accuracy, abs=0.001
    )


def test_another_length_is_the_plan_that_rated_would_give():
    ratings = dc.reliability.example_ratings(200, n_tasks=4, n_raters=2, pool=12)
    ratings = ratings.sample(frac=0.7, random_state=0)
    exam = dc.Exam(ratings, 3, design="p x t x r")
    for facet in "tr":
        longer = dc.lengthened(exam, 2, stratum=facet)
        planned = dc.rated(ratings, 3, sizes={facet: longer.settings["n_items"]})
        assert longer.consistency == pytest.approx(planned.consistency)
