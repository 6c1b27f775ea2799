"""Execute the notebooks and write the site's pages under `_proc/`."""

import os
import re
import shutil
import subprocess
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from multiprocessing.util import Finalize
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook
from tqdm import tqdm

from tools import options, pages, reference, widgets
from tools.layout import NBS, ROOT, insides, notebooks

# What joins the site as it is. Quarto renders nothing in a folder whose name starts with `_`.
VERBATIM = "_verbatim"
# The pages that end with a list made from the package.
LISTS = {
    Path("guide/reference.ipynb"): reference.index,
    Path("guide/exam_files.ipynb"): options.listing,
    Path("guide/inside.ipynb"): insides,
}


# Starting Python and its libraries takes longer than most notebooks do, so each process keeps one
# kernel. This puts back whatever a notebook may have changed in it.
FRESH = """
def _fresh(folder):
    import os, sys, warnings

    state = vars(sys).setdefault("_at_start", (warnings.filters[:], warnings.showwarning))
    warnings.filters[:], warnings.showwarning = state
    warnings.simplefilter("default", UserWarning)
    os.chdir(folder)
    if "ipywidgets" in sys.modules:
        sys.modules["ipywidgets"].Widget.close_all()
    get_ipython().reset(new_session=False)

_fresh({folder!r})
"""


@cache
def kernel() -> AsyncKernelManager:
    env = os.environ | {"DCBOOK_STATIC": "1", "TQDM_DISABLE": "1", "PYTHONPATH": str(ROOT)}
    env |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}  # the notebooks run side by side
    manager = AsyncKernelManager()
    run_sync(manager.start_kernel)(env=env, stderr=subprocess.DEVNULL)
    Finalize(manager, run_sync(manager.shutdown_kernel), kwargs={"now": True}, exitpriority=0)
    return manager


def execute(notebook: nbformat.NotebookNode, folder: Path) -> None:
    """Run a notebook in its folder, with no names defined."""
    notebook.cells.insert(0, new_code_cell(FRESH.format(folder=str(folder))))
    client = NotebookClient(notebook, km=kernel(), timeout=600, record_timing=False)
    try:
        client.execute()
    finally:
        if client.kc:
            client.kc.stop_channels()
    del notebook.cells[0]


def stage_one(path: Path, folder: Path, offline: bool) -> str:
    """Execute one notebook and write its page. Give the error, or an empty string."""
    notebook = nbformat.read(NBS / path, 4)
    try:
        execute(notebook, (NBS / path).parent)
    except (CellExecutionError, CellTimeoutError, DeadKernelError) as error:
        run_sync(kernel().restart_kernel)(now=True)
        return re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    if path in LISTS:
        notebook.cells.append(new_markdown_cell(LISTS[path]()))
    page, download = folder / path, folder / VERBATIM / pages.DOWNLOADS / path
    for file in (page, download):
        file.parent.mkdir(parents=True, exist_ok=True)
    shutil.copy(NBS / path, download)
    include = None
    if after_body := widgets.embed(notebook, pages.to_root(path) if offline else None):
        include = f"_{path.stem}.widgets.html"
        page.with_name(include).write_text(after_body, encoding="utf-8")
    nbformat.write(pages.as_page(notebook, path, include), page)
    return ""


def stage(folder: Path) -> dict[Path, str]:
    """Stage every page into an emptied folder. Give each notebook's error, if any."""
    shutil.rmtree(folder, ignore_errors=True)
    shutil.copytree(NBS / "images", folder / "images")
    for name in ("_quarto.yml", "site.scss"):
        shutil.copy(ROOT / name, folder)
    for path, texts in reference.pages().items():
        (folder / path).parent.mkdir(exist_ok=True)
        notebook = new_notebook(cells=[new_markdown_cell(text) for text in texts])
        nbformat.write(pages.as_page(notebook, path), folder / path)
    (folder / VERBATIM).mkdir()
    work = partial(stage_one, folder=folder, offline=widgets.fetch_scripts(folder / VERBATIM))
    paths = notebooks()
    with ProcessPoolExecutor(min(os.cpu_count() or 1, 8)) as pool:
        errors = tqdm(pool.map(work, paths), "Notebooks", len(paths), disable=None)
        return dict(zip(paths, errors, strict=True))
