"""Calls with some doubt about them are answered, with a notice that says how much."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from score_sheets import MARKS, heard

import dcbook as dc
from dcbook.present.cli import main


def two_sittings(tops, n=6000, task_sd=0.0):
    rng = np.random.default_rng(0)
    ability = rng.normal(0.3, 0.9, (n, 1))
    noise = rng.normal(0, task_sd, (2, n, len(tops))) * (np.array(tops) > 1)
    return [pd.DataFrame(rng.binomial(tops, expit(ability + each))) for each in noise]


@pytest.mark.parametrize("top", [6, 20, 40])
def test_a_lone_essay_is_answered_within_the_stated_bound(top):
    first, second = two_sittings([1] * 30 + [top], task_sd=0.6)
    cut = round(0.55 * (30 + top))
    truth = np.mean((first.sum(axis=1) >= cut) == (second.sum(axis=1) >= cut))
    result, said = heard(lambda: dc.multinomial(first, cut))
    short, times = map(float, re.findall(r"up to (\d\.\d+)", said["lone-item"]))
    assert 1 - result.consistency < 1 - truth < 1.05 * times * (1 - result.consistency)
    alpha = heard(lambda: dc.reliability.stratified_alpha(first))[0]
    assert 0 < alpha - first.sum(axis=1).corr(second.sum(axis=1)) < short + 0.01


def test_the_plain_command_answers_a_lone_essay(tmp_path, capsys):
    two_sittings([1] * 20 + [30], 300)[0].add_prefix("q").to_csv(tmp_path / "x.csv", index=False)
    assert main([str(tmp_path / "x.csv"), "--cuts", "28"]) == 0
    assert "its error is missing from the result" in capsys.readouterr().err


def test_grades_may_share_their_names_with_parts():
    parts = dc.Assessment(sections={"A": list(MARKS)[:6], "B": list(MARKS)[6:]})
    for call in (dc.multinomial, lambda *given, **more: dc.classify(dc.Exam(*given, **more))):
        named = heard(lambda: call(MARKS, {"B": 6, "A": 9}, assessment=parts))[0]  # noqa: B023
        assert named.kappa == heard(lambda: call(MARKS, [6, 9], assessment=parts))[0].kappa  # noqa: B023


def test_a_cut_of_a_half_on_continuous_scores():
    scores = np.random.default_rng(0).lognormal(size=500)
    result, said = heard(lambda: dc.normal_approximation(scores, 0.5, reliability=0.8))
    shifted = dc.normal_approximation(scores + 1, 1.5, reliability=0.8)
    assert not said and result.consistency == pytest.approx(shifted.consistency)


@pytest.mark.parametrize("more", [{"grade": 4, "year": 2024}, {"g": 0, "u": 1}])
@pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")
def test_an_item_bank_may_have_columns_that_change_nothing(more):
    bank = pd.DataFrame({"item": list("xyz"), "a": [0.8, 1.1, 1.4], "b": [-0.5, 0.2, 0.9]})
    plain, wider = dc.irt.Items(bank).expected_score([0, 1]), bank.assign(**more)
    for items in (dc.irt.Items(wider), dc.read_items(wider.to_csv(index=False).encode())):
        assert items.expected_score([0, 1]) == pytest.approx(plain)


@pytest.mark.parametrize("n", [150, 6000])
def test_tasks_out_of_ten_and_out_of_fifteen(n):
    first, second = two_sittings([10] * 4 + [15] * 4)
    truth = np.mean((first.sum(axis=1) >= 60) == (second.sum(axis=1) >= 60))
    result, said = heard(lambda: dc.multinomial(first[:n], "60%"))
    assert result.cuts == (60,) and re.search("10 on .*; 15 on", said["guessed-maximum"])
    assert result.consistency == pytest.approx(truth, abs=0.015 if n > 1000 else 0.04)
