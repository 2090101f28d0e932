"""YAML with every value left as text, and with limits that a hostile or mistaken file cannot dodge.

YAML's own rules would read 010 as 8, 1:30 as 90 and NO as false, and leave 1e6 as text.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import yaml

MOST_CHARACTERS, MOST_VALUES, MOST_LEVELS = 1_000_000, 50_000, 20
_TOO_DEEP = f"is nested over {MOST_LEVELS} levels deep"
_TOO_MANY = f"stands for over {MOST_VALUES:,} values"


class TooLarge(ValueError):
    """The message completes a sentence whose subject is the text."""


class _Loader(yaml.BaseLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                continue  # The base class refuses it.
            if key.value in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"{key.value} is given twice", problem_mark=key.start_mark
                )
            seen.add(key.value)
        return super().construct_mapping(node, deep)


def load(text: str) -> Any:
    if len(text) > MOST_CHARACTERS:
        raise TooLarge(f"is over {MOST_CHARACTERS:,} characters long")
    try:
        root = yaml.compose(text, Loader=_Loader)
    except RecursionError:
        raise TooLarge(_TOO_DEEP) from None
    for count, level in enumerate(_levels(root, 0)):
        if level > MOST_LEVELS or count > MOST_VALUES:
            raise TooLarge(_TOO_DEEP if level > MOST_LEVELS else _TOO_MANY)
    return root and _Loader("").construct_document(root)


def _levels(node: yaml.Node | None, level: int) -> Iterator[int]:
    """The depth of each value that `node` stands for, with its aliases written out."""
    if isinstance(node, yaml.CollectionNode):
        yield level + 1
        for item in node.value:
            for part in item if isinstance(item, tuple) else [item]:
                yield from _levels(part, level + 1)
    elif node:  # Long text counts as several values, since aliases multiply it too.
        yield from [level] * (1 + len(node.value) // 100)


def dump(values: Mapping[str, Any]) -> bytes:
    return yaml.safe_dump(dict(values), default_flow_style=False, allow_unicode=True).encode()
