"""Access to the outside data and reference values kept beside the checkout."""

import contextlib
import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import dcbook as dc

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"


def unavailable(reason):
    """Skip the running test, or fail it where CI=true."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def shared(name):
    path = SHARED / name
    if not path.exists():
        unavailable(f"needs ../shared/{name}, which is not distributed with the project")
    return path


def data(name):
    return pd.read_csv(shared(f"data/{name}"))


def reference(name):
    return json.loads(shared(f"reference/{name}.json").read_text(encoding="utf-8"))


INDICES = ["consistency", "chance", "kappa", "accuracy", "false_positive", "false_negative"]


def assert_matches(result, expected, atol):
    """Every index and table that `expected` holds agrees with the result's."""
    names = [n for n in [*INDICES, "consistency_table", "accuracy_table"] if n in expected]
    assert names
    for name in names:
        np.testing.assert_allclose(getattr(result, name), expected[name], 0, atol, err_msg=name)


def assert_same(result, other, atol=1e-10):
    assert_matches(result, {k: v for k, v in other.to_dict().items() if v is not None}, atol)


def assert_coherent(result, atol=1e-9):
    """The tables sum to 1, and the conditional indices average to the overall ones."""
    assert result.consistency_table.to_numpy().sum() == pytest.approx(1, abs=atol)
    assert result.accuracy_table.to_numpy().sum() == pytest.approx(1, abs=atol)
    each = result.conditional
    for name in ["consistency", *INDICES[3:]]:
        assert each.weight @ each[name] == pytest.approx(getattr(result, name), abs=atol)


def items_of(parameters):
    return dc.read_items(shared(f"data/{parameters['item_parameters']}"), D=parameters["D"])


def quadrature_of(parameters):
    rule = parameters.get("quadrature")
    return rule and dc.irt.normal_quadrature(rule["n"], rule["lower"], rule["upper"])


@contextlib.contextmanager
def browser_page():
    """A headless Chromium page that can reach only this machine, and the errors it logs."""
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        unavailable("needs Chromium on the PATH")
    flags = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)
        page, errors = browser.new_page(viewport={"width": 1200, "height": 900}), []

        def refuse(route):
            errors.append(f"a request to {route.request.url}")
            route.abort()

        page.route(re.compile(r"^https?://(?!127\.0\.0\.1[:/])"), refuse)
        page.on("console", lambda line: errors.append(line.text) if line.type == "error" else None)
        page.on("pageerror", lambda error: errors.append(str(error)))
        yield page, errors
        browser.close()
