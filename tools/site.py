"""Build the site into `_site/`: `python -m tools.site`. It uses Quarto if that is installed."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from tools import preview
from tools.layout import ROOT
from tools.stage import VERBATIM, stage

SERVE = ["-m", "http.server", "--bind", "127.0.0.1", "--directory"]


def render(staged: Path, site: Path, quarto: str | None = None) -> None:
    """Render staged pages with this Quarto or the preview, and add the downloads and scripts."""
    shutil.rmtree(site, ignore_errors=True)
    if quarto:
        subprocess.run([quarto, "render", str(staged)], check=True)
        shutil.move(staged / "_site", site)
    else:
        preview.render(staged, site)
    shutil.copytree(staged / VERBATIM, site, dirs_exist_ok=True)


def main() -> None:
    staged, site = ROOT / "_proc", ROOT / "_site"
    if failed := [f"{path}\n{error}" for path, error in stage(staged).items() if error]:
        sys.exit("\n".join(failed))
    if not (quarto := shutil.which("quarto")):
        print("Quarto is not installed, so this is the plain preview, which has no search.")
    render(staged, site, quarto)
    # Search asks for its index, which a browser refuses to a page that was opened as a file.
    print(f"To read it, run\n  {shlex.join([sys.executable, *SERVE, str(site)])}")
    print("and open http://127.0.0.1:8000/")


if __name__ == "__main__":
    main()
