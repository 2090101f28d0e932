"""Our own findings, each computed afresh from the library over the range that it claims."""

import re
from collections import defaultdict

QUOTED = defaultdict(list)


def finding(where, *phrases):
    """Tie a test to the words that it bears out, in the notebook of this key or in "README"."""
    QUOTED[where] += map(flowed, phrases)
    return lambda test: test


def flowed(text):
    """One line, without the marks of a block quotation."""
    return " ".join(re.sub(r"(?m)^> ?", "", text).split())
