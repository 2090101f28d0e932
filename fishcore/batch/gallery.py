"""The README.md of an output folder: scorecard, differences and every figure."""

from contextlib import suppress
from html import escape
from pathlib import Path

from fishcore import folders
from fishcore.errors import InputError
from fishcore.papers import load_paper, paper_keys
from fishcore.papers.catalogue import SCORECARD, own_papers
from fishcore.results import Results, read_results
from fishcore.text import for_markdown, readable

_MARK = "<!-- Written by `fishcore run`, which replaces it. -->"


def write_gallery(folder: Path) -> list[str]:
    """Describe every paper in `folder`, unless somebody else's README.md is there. Returns notes."""
    try:
        return folders.write_files(folder, {"README.md": gallery(folder).encode()})
    except InputError:
        return []


def gallery(folder: Path) -> str:
    papers = results_in(folder)
    parts = [_MARK, "# Figures and tables", scorecard_markdown(papers, "#{}")]
    for results in papers:
        parts += _section(results)
    return "\n\n".join(parts) + "\n"


def results_in(folder: Path) -> list[Results]:
    found = []
    for key in [*paper_keys(), *own_papers]:
        with suppress(InputError):
            found.append(read_results(folder / key))
    return found


def scorecard_markdown(papers: list[Results], link: str) -> str:
    """One row for each paper. `link` is a template for the address, which takes the paper's key."""
    rows = [
        f"| Paper | Figures | Tables | {' | '.join(SCORECARD)} |",
        "|---|--:|--:|--:|--:|---|--:|",
    ]
    for results in papers:
        paper = load_paper(results["paper"])
        counts = [len(results["figures"]), len(results["tables"])]
        cells = [*map(str, counts), *paper.scorecard(results["claims"]).values()]
        label, title = for_markdown(paper.label), for_markdown(paper.title)
        rows.append(f"| [{label}]({link.format(paper.key)}): {title} | {' | '.join(cells)} |")
    return "\n".join(rows)


def _section(results: Results) -> list[str]:
    paper = load_paper(results["paper"])
    parts = [f'<a id="{paper.key}"></a>', "## " + for_markdown(f"{paper.label}: {paper.title}")]
    if results.get("brief"):
        parts.append("A brief run: only the answer was computed, and no claim was judged.")
    differences = [claim for claim in results["claims"] if claim["verdict"] == "differs"]
    if differences:
        rows = ["| Where | The paper says | Cause | Why we differ |", "|---|---|---|---|"]
        for claim in differences:
            says = claim["says"]
            if not isinstance(claim["printed"], bool):
                says += f": {claim['printed']:,.10g} (computed {readable(claim['computed'])})"
            cause = (claim.get("cause") or "").replace("_", " ")
            cells = map(for_markdown, (claim["where"], says, cause, claim["note"]))
            rows.append(f"| {' | '.join(cells)} |")
        parts.append("\n".join(rows))
    links = [
        f"- [{name}.csv]({paper.key}/{name}.csv): {for_markdown(caption)}"
        for name, caption in results["tables"].items()
    ]
    parts.append("\n".join([*links, f"- [results.json]({paper.key}/results.json): every claim"]))
    for name, caption in results["figures"].items():
        alt = escape(" ".join(caption.split()))
        parts.append(f'<img src="{paper.key}/{name}.png" alt="{alt}" width="680">')
        parts.append(f"{for_markdown(caption)} ([numbers]({paper.key}/{name}.csv))")
    return parts
