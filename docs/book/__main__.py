"""`python -m book` writes the website in site/, and `python -m book pdf` only its PDFs."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from book import pdf, sliders, sources
from fishcore.batch.copies import copy_into
from fishcore.papers import load_paper, paper_keys

SITE, WORK = Path("site"), Path("build/book")


def python(*arguments: object) -> None:
    command = [sys.executable, *map(str, arguments)]
    subprocess.run(command, check=True, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})


def write_downloads(site: Path) -> None:
    python("-m", "hatchling", "build", "--target", "wheel", "--directory", site)
    list(copy_into(WORK / "course", student=True))
    shutil.copy(site / sources.WHEEL, WORK / "course")
    shutil.make_archive(str(site / "course"), "zip", WORK, "course")
    pdf.write_all(site / "pdf")


def build() -> None:
    shutil.rmtree(WORK, ignore_errors=True)
    source, site = WORK / "source", WORK / "site"
    sources.write_all(source, site)
    sphinx = "-m", "sphinx", "-qW", "-c", Path(__file__).parent, "-d", WORK / "trees", source, site
    longest_first = sorted(paper_keys(), key=lambda key: -load_paper(key).seconds)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        steps = [pool.submit(python, *sphinx)]
        steps += [pool.submit(python, "-m", "book.cases", key, site) for key in longest_first]
        for step in [*steps, pool.submit(write_downloads, site)]:
            step.result()
    sliders.put_in_pages(site)
    shutil.rmtree(SITE, ignore_errors=True)
    site.rename(SITE)


if sys.argv[1:] == ["pdf"]:
    pdf.write_all(SITE / "pdf")
else:
    build()
