"""Read the YAML file of parameters that `-f` names."""

from pathlib import Path
from typing import Any

import yaml

from fishcore.errors import InputError


class _TextLoader(yaml.BaseLoader):
    """Leaves every value as text, for the parameter's own type to read.

    YAML's own rules would read 010 as 8, 1:30 as 90 and NO as false, and leave 1e6 as text.
    """

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        names = [key.value for key, _ in node.value]
        for index, (key, _) in enumerate(node.value):
            if key.value in names[:index]:
                raise yaml.MarkedYAMLError(
                    problem=f"{key.value} is given twice", problem_mark=key.start_mark
                )
        return super().construct_mapping(node, deep)


def read_parameter_file(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
        if not content.startswith((b"\xff\xfe", b"\xfe\xff")):
            content = _as_utf8(content)
        values = yaml.load(content, Loader=_TextLoader)
    except OSError as error:
        raise InputError(f"cannot read {str(path)!r} ({error.strerror}): check the path") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: {error.problem}; write one `name: value` a line") from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not text: save it as UTF-8 YAML") from None
    if not isinstance(values, dict | None):
        raise InputError(f"{path} holds no parameters: write one `name: value` a line")
    return values or {}


def _as_utf8(content: bytes) -> bytes:
    try:
        content.decode()
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace").encode()
    return content
