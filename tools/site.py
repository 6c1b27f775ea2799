"""Build the site into `_site/`: `python -m tools.site`. It uses Quarto if that is installed."""

import shutil
import subprocess
import sys

from tools import preview
from tools.stage import ROOT, stage


def main() -> None:
    staged, site = ROOT / "_proc", ROOT / "_site"
    if failed := [f"{path}\n{error}" for path, error in stage(staged).items() if error]:
        sys.exit("\n".join(failed))
    shutil.rmtree(site, ignore_errors=True)
    if quarto := shutil.which("quarto"):
        subprocess.run([quarto, "render", str(staged)], check=True)
        shutil.move(staged / "_site", site)
    else:
        print("Quarto is not installed, so this is the plain preview.")
        preview.render(staged, site)
    print(f"Open {site / 'index.html'}")


if __name__ == "__main__":
    main()
