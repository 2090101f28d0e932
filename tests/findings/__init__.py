"""Our own findings, each computed afresh from the library over the range that it claims."""

from collections import defaultdict

QUOTED = defaultdict(list)


def finding(where, *phrases):
    """Tie a test to the words that it bears out, in the notebook of this key or in "README"."""
    QUOTED[where] += map(flowed, phrases)
    return lambda test: test


def flowed(text):
    return " ".join(text.split())
