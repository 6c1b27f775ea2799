"""Execute the notebooks and turn them into the site's pages, under `_proc/`.

nbdev's own processors are not used: they hide exported cells, and here those cells are the
equations that the text derives.
"""

import json
import os
import re
import shutil
import subprocess
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from tqdm import tqdm

ROOT = Path(__file__).resolve().parent.parent
NBS = ROOT / "nbs"
WIDGET = "application/vnd.jupyter.widget-view+json"


def notebooks() -> list[Path]:
    """Every notebook, relative to nbs/."""
    found = (path.relative_to(NBS) for path in NBS.rglob("*.ipynb"))
    return sorted(path for path in found if ".ipynb_checkpoints" not in path.parts)


def is_setup(source: str) -> bool:
    """Whether a cell only names its module, imports things or names types."""
    code = re.sub(r"\([^)]*\)", "", source)
    lines = [line for line in code.splitlines() if line and not line.startswith("#")]
    return all(re.match(r"from \S+ import |import |_[A-Z][a-z]+ = ", line) for line in lines)


def as_page(notebook: NotebookNode) -> NotebookNode:
    """Front matter in place of the title cell, and no imports or export directives."""
    first, *cells = notebook.cells
    match = re.fullmatch(r"# (.+)\n\n> (.+)", first.source.strip())
    if not match:
        raise ValueError("A notebook must start with a cell holding '# Title' and '> summary'.")
    front = f"---\ntitle: {json.dumps(match[1])}\ndescription: {json.dumps(match[2])}\n---"
    notebook.cells = [nbformat.v4.new_raw_cell(front)]
    for cell in cells:
        if cell.cell_type == "code":
            if is_setup(cell.source):
                continue
            # Long exported cells assemble the equations rather than state them, so they start folded.
            fold = "#| code-fold: true\n" * (cell.source.count("\n") > 40)
            cell.source = re.sub(r"^# ?\| export\n", fold, cell.source)
            cell.source = re.sub(r"(?m)^# \| ", "#| ", cell.source)
        notebook.cells.append(cell)
    if not any(WIDGET in out.get("data", {}) for cell in cells for out in cell.get("outputs", [])):
        notebook.metadata.pop("widgets", None)
    return notebook


def stage_one(path: Path, folder: Path) -> str:
    """Execute one notebook and write its page. Give the error, or an empty string."""
    notebook = nbformat.read(NBS / path, 4)
    env = os.environ | {"DCBOOK_STATIC": "1", "TQDM_DISABLE": "1", "PYTHONPATH": str(ROOT)}
    env |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # the notebooks run side by side
    resources = {"metadata": {"path": str((NBS / path).parent)}}
    try:
        client = NotebookClient(notebook, timeout=600, record_timing=False, resources=resources)
        client.execute(env=env, stderr=subprocess.DEVNULL)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        return re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    (folder / path).parent.mkdir(parents=True, exist_ok=True)
    nbformat.write(as_page(notebook), folder / path)
    return ""


def stage(folder: Path) -> dict[Path, str]:
    """Stage every notebook into an emptied folder. Give each one's error, if any."""
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(NBS / "images", folder / "images")
    shutil.copy(ROOT / "_quarto.yml", folder)
    paths = notebooks()
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        errors = pool.map(stage_one, paths, [folder] * len(paths))
        return dict(zip(paths, tqdm(errors, "Notebooks", len(paths), disable=None), strict=True))
