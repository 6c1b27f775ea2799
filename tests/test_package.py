"""The export is current, the layers hold, and the package installs and runs elsewhere."""

import ast
import configparser
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dcbook as dc
from support import ROOT, unavailable

LAYERS = ["core", "irt", "reliability", "classification", "analysis", "io", "present"]


def run(*command, cwd):
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def modules(root):
    return {
        path.relative_to(root).as_posix(): path.read_text(encoding="utf-8")
        for path in (root / "dcbook").rglob("*.py")
    }


def test_the_package_is_a_clean_export(tmp_path):
    shutil.copytree(ROOT / "nbs", tmp_path / "nbs")
    shutil.copy(ROOT / "settings.ini", tmp_path)
    run(Path(sys.executable).with_name("nbdev_export"), cwd=tmp_path)
    clean, committed = modules(tmp_path), modules(ROOT)
    stale = [name for name in clean | committed if clean.get(name) != committed.get(name)]
    assert not stale, "run nbdev_export, and delete any module whose notebook is gone"


def test_imports_point_only_to_earlier_layers():
    for name, source in modules(ROOT).items():
        package = name.split("/")[:-1]
        if "\nclass " not in source and "\ndef " not in source:
            continue  # an earlier import path, which points to the module's new home
        for node in ast.walk(ast.parse(source)) if len(package) > 1 else ():
            if isinstance(node, ast.ImportFrom):
                target = package[: len(package) + 1 - node.level] * bool(node.level) + (
                    node.module or ""
                ).split(".")
                if target[0] == "dcbook":
                    assert LAYERS.index(target[1]) <= LAYERS.index(package[1]), (name, target)


def test_importing_is_light():
    script = "import sys, dcbook; print({'matplotlib', 'ipywidgets', 'nbdev', 'fastcore'} & set(sys.modules))"
    assert run(sys.executable, "-c", script, cwd=ROOT).strip() == "set()"


@pytest.fixture(scope="module")
def elsewhere(tmp_path_factory):
    folder = tmp_path_factory.mktemp("elsewhere")
    run(sys.executable, "-m", "venv", "env", cwd=folder)
    return folder, folder / "env" / ("Scripts" if os.name == "nt" else "bin")


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_installed_outside_the_checkout(elsewhere, source):
    folder, scripts = elsewhere
    if source == "wheel":
        shutil.copytree(
            ROOT,
            folder / "copy",
            ignore=shutil.ignore_patterns(".*", "_site", "_proc", "build", "*.egg-info"),
        )
        run(sys.executable, "-m", "build", "--outdir", "dist", "copy", cwd=folder)
        [target] = folder.glob("dist/*.whl")
    elif (ROOT / ".git").exists() and shutil.which("git"):
        target = f"git+{ROOT.as_uri()}"
    else:
        unavailable("needs git and a git checkout")
    run(scripts / "pip", "uninstall", "-qy", "dcbook", cwd=folder)
    run(scripts / "pip", "install", "-q", "--no-compile", target, cwd=folder)
    assert "nbdev" not in run(scripts / "pip", "freeze", cwd=folder)
    printed = run(
        scripts / "dcbook",
        "--example",
        "--json",
        "--resamples",
        "20",
        "--report",
        "r.html",
        "r.xlsx",
        cwd=folder,
    )
    example = dc.examples.mixed_format()
    assert json.loads(printed)["kappa"] == pytest.approx(
        dc.multinomial(example.scores, example.cuts).kappa
    )
    settings = configparser.ConfigParser()
    settings.read(ROOT / "settings.ini")
    assert (
        run(scripts / "python", "-m", "dcbook", "--version", cwd=folder).strip()
        == settings["DEFAULT"]["version"]
    )
