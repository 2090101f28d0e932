"""The catalogue: one TOML file for each paper, holding its notebook's settings and what it prints.

Both the runner and the notebooks read it, and no solver does.
"""

from fishcore.papers.catalogue import (
    FIRST_LESSON,
    LAST_LESSON,
    Paper,
    load_paper,
    paper_keys,
    shipped_folder,
)

__all__ = ["FIRST_LESSON", "LAST_LESSON", "Paper", "load_paper", "paper_keys", "shipped_folder"]
