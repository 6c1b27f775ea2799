"""Item-parameter files, conversion tables, frequency tables and assessment files."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import dcbook as dc
from support import reference, shared

pytestmark = pytest.mark.filterwarnings("ignore::dcbook.DcbookWarning")
THETA = np.linspace(-3, 3, 7)

# An assessment as format version 1 writes it. Every later release must open it.
VERSION_1 = """
format_version = 1
scale = "conversion.csv"

[[strata]]
name = "questions"
items = ["q1..q2"]
points = [0, 1]

[[strata]]
items = ["Rédaction"]
weight = 0.5
"""


def test_parameter_file_reference():
    for case in reference("parameter_files")["cases"]:
        found = dc.read_items(shared(f"data/{case['data']}"), D=1).to_frame()
        expected = case["outputs"]["items"] | case.get("independent", {}).get("items", {})
        for name in [name for name in expected if name[0] in "ab" or name in ("c", "categories")]:
            assert_allclose(
                found[name],
                np.nan_to_num(np.array(expected[name], float), nan=0 if name == "c" else np.nan),
                atol=1e-6,
            )


@pytest.mark.parametrize(
    ("name", "model", "plain", "D"),
    [
        ("mirt_coef_ecpe_3pl.csv", None, "params_ecpe_3pl_D17.csv", 1.7),
        ("mirt_coef_pisa_r2_gpcm.csv", None, "params_pisa_r2_gpcm.csv", 1),
        ("mirt_coef_pisa_r2_grm.csv", None, "params_pisa_r2_grm.csv", 1),
        ("mirt_coef_irtpars_pisa_r2_gpcm.csv", "GPCM", "params_pisa_r2_gpcm.csv", 1),
        ("mirt_coef_irtpars_pisa_r2_grm.csv", "grm", "params_pisa_r2_grm.csv", 1),
        ("flexmirt_mixed-prm.txt", None, "params_flexmirt_mixed.csv", 1),
    ],
)
def test_every_layout_gives_the_same_curves(name, model, plain, D):
    found, expected = (
        dc.read_items(shared(f"data/{name}"), model=model),
        dc.read_items(shared(f"data/{plain}"), D=D),
    )
    assert found.names == expected.names
    assert_allclose(found.probabilities(THETA), expected.probabilities(THETA), atol=1e-6)


@pytest.mark.parametrize(
    ("separator", "decimal", "encoding"),
    [(",", ".", "utf-8"), (";", ",", "cp1252"), ("\t", ",", "utf-16")],
)
def test_items_round_trip_in_any_dialect(separator, decimal, encoding):
    items = dc.irt.example_items(3, 2).rescored(points={"q1": [0, 2]}, weights={"essay1": 1.5})
    text = (
        items.to_frame()
        .rename(columns=str.upper)
        .to_csv(sep=separator, decimal=decimal, index=False)
    )
    pd.testing.assert_frame_equal(dc.read_items(text.encode(encoding)).to_frame(), items.to_frame())


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("item,a1,a2,d\nq,1,0.5,0\n", {}, "multidimensional"),
        ("item,a1,d,g,u\nq,1,0,0.1,0.9\n", {}, "4PL"),
        ("item,a1,d\nq,1,0.5\n", {"D": 1.7}, "D = 1 metric"),
        ("item,a,b,D\nq,1,0.5,1.7\n", {}, "both b and d"),
        ("ENTRY,MEASURE\n1,0.3\n2,0.1\n", {}, "not an item-parameter file"),
        ("item,a,b\nq,1,0\nr,steep,1\ns,1,1\n", {}, "'steep' at line 3"),
        ("item,model,a,b\nq,nominal,1,0\n", {}, "model 'nominal'"),
    ],
)
def test_parameter_refusals(text, options, message):
    with pytest.raises(dc.InputError, match=message):
        dc.read_items(text.encode(), **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_version_1_assessment_opens(tmp_path, encoding):
    (tmp_path / "test.toml").write_text(VERSION_1, encoding)
    (tmp_path / "conversion.csv").write_text("Raw;Scale\n0;10\n1,5;20\n3;30\n", encoding)
    test = dc.read_assessment(tmp_path / "test.toml")
    strata = [
        dc.Stratum(["q1", "q2"], [0, 1], name="questions"),
        dc.Stratum(["Rédaction"], weight=0.5),
    ]
    assert test == dc.Assessment(strata, {0: 10, 1.5: 20, 3: 30})
    assert test.score(pd.DataFrame({"RÉDACTION": [1], "Q1": [1], "Q2": [0]})).tolist() == [20]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[strata]\n", "not valid TOML"),
        ("[strata]\nitems = ['a']", "double brackets"),
        ("format_version = 2", "Upgrade"),
        ("[[strata]]\nitems = ['a']\npoints = 3", "every score"),
        ("[[strata]]\nitems = ['a']\nweight = '2'", "finite number"),
        ("[[strata]]\nitems = ['a']\n[scale]\n0 = 5\n1.5 = 7", "quote a key"),
        ("scale = [[0, 5], [1, 4]]\n[[strata]]\nitems = ['a']", "non-decreasing"),
    ],
)
def test_assessment_refusals(text, message):
    with pytest.raises(dc.InputError, match=message):
        dc.read_assessment(text.encode())


def test_columns_are_found_by_name():
    assert dc.read_frequencies(b"freq,score\n3,0\n12,1\n").frequency.tolist() == [3, 12]
    assert dc.read_scale(b"note,scale,raw\nlow,100,0\n,110,1\n").to_dict() == {0: 100, 1: 110}


def test_frequency_tables():
    assert dc.read_frequencies(b"0 3\n1 12\n2 5\n").frequency.tolist() == [3, 12, 5]
    assert dc.read_frequencies(b"score,n\n0,3\n1,12\nTotal,15\n").frequency.tolist() == [3, 12]
    path = shared("data/act_math_kolen_brennan_freq.csv")
    assert (
        dc.read_frequencies(path, column="FREQ_Y").frequency.sum() == pd.read_csv(path).freq_y.sum()
    )
    with pytest.raises(dc.InputError, match="freq_x, freq_y"):
        dc.read_frequencies(path)
