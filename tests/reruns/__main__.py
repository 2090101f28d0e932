"""Run seeded fisheries through the notebooks, and list every fault. Exits with 1 if there is one."""

import json
import multiprocessing
import sys
import time
import traceback
from pathlib import Path

import click

from fishcore.papers import paper_keys
from tests.reruns.faults import checked
from tests.reruns.fisheries import fishery


def examine(case):
    key, seed, full_size, out = case
    began, given = time.monotonic(), fishery(key, seed)
    try:
        done, faults = checked(key, given, full_size, pictures=bool(out))
        if out:
            save(done, out / f"{key}-{seed}")
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        faults = [("no_answer", f"{error!r} in {place.name}, line {place.lineno}")]
    return key, seed, given, faults, time.monotonic() - began


def save(done, folder):
    """What a reader would see, to be looked at by eye."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, picture in done.pictures.items():
        (folder / f"{name}.png").write_bytes(picture)
    tables = ["\n".join(map(" | ".join, rows)) for rows in done.tables]
    text = "\n\n".join([json.dumps(done.given, ensure_ascii=False), *done.prose, *tables])
    (folder / "text.txt").write_text(text + "\n", encoding="utf-8")


@click.command(help=__doc__)
@click.argument("keys", nargs=-1, type=click.Choice(paper_keys()))
@click.option("--seed", default=0, help="The first fishery's seed. The rest count up from it.")
@click.option("--count", default=20, help="Fisheries for each notebook.")
@click.option("--jobs", default=2, help="Runs side by side.")
@click.option("--full-size", is_flag=True, help="Use the default grids and histories throughout.")
@click.option("--out", type=click.Path(path_type=Path), help="A folder for each run's outputs.")
def main(keys, seed, count, jobs, full_size, out):
    cases = [(key, seed + n, full_size, out) for n in range(count) for key in keys or paper_keys()]
    total = broken = 0
    with multiprocessing.Pool(jobs, maxtasksperchild=6) as pool:
        for key, number, given, faults, seconds in pool.imap_unordered(examine, cases):
            click.echo(f"{key} {number}: {len(faults)} faults ({seconds:.0f} s)")
            if faults:
                click.echo(f"  {json.dumps(given, ensure_ascii=False)}")
            for rule, fault in faults:
                click.echo(f"  {rule}: {fault[:240]}")
            total, broken = total + len(faults), broken + bool(faults)
    click.echo(f"{total} faults, in {broken} of {len(cases)} runs.")
    sys.exit(bool(total))


if __name__ == "__main__":
    main()
