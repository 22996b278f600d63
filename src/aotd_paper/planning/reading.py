"""Config files as people save them, and the values that Snakemake's command line gives as text."""

import codecs
import contextlib
import hashlib
import re
import sys
from collections.abc import Hashable, Iterable
from pathlib import Path
from typing import Any

import yaml

from aotd_paper import InputError
from aotd_paper.records.output import write_text

WORDS = {"true": True, "false": False, "null": None, "none": None}
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
LEGACY = "cp1252"
UNTYPED = ("arguments", "settings", "sweep")  # These may hold values for a user's function.


class _Loader(yaml.SafeLoader):
    """Unquoted 1e-3 and 010 are the numbers that they look like, and 1:30 and dates are text."""

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        is_plain = isinstance(node, yaml.ScalarNode) and not node.style
        is_ours = is_plain and node.tag.endswith((":str", ":int", ":float", ":timestamp"))
        if is_ours and not re.match(r"[-+]?(0x|\.inf|\.nan)", node.value, re.IGNORECASE):
            return _unquoted(node.value)
        return super().construct_object(node, deep)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        lines: dict[str, int] = {}
        for key, _ in node.value:
            name, line = str(key.value), key.start_mark.line + 1
            if name in lines and name != "<<":
                raise ValueError(
                    f"the key {name!r} stands twice, in lines {lines[name]} and {line}"
                )
            lines[name] = line
        return super().construct_mapping(node, deep)


def merged(files: Iterable[str | Path], command_line: dict[str, Any]) -> dict[str, Any]:
    """Later files win, and the command line over them all."""
    config: dict[str, Any] = {}
    for layer in (*map(read, files), _typed_arguments(command_line)):
        config = laid_over(config, layer)
    return config


def read(path: str | Path) -> dict[str, Any]:
    text, encoding = _decoded(Path(path).read_bytes())
    try:
        config = yaml.load(text, _Loader)
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{path}: {error}".replace('in "<unicode string>", ', "")) from None
    if not isinstance(config, dict):
        raise InputError(f"{path} must hold keys with their values, such as `seeds: [1, 2]`")
    if encoding == LEGACY and not str(config).isascii():
        advice = "If a name comes out wrong, save it as UTF-8."
        print(f"Warning: {path} is read as Windows-1252. {advice}", file=sys.stderr)
    return config


def in_utf8(path: str | Path, folder: str) -> Path:
    """Snakemake reads UTF-8 alone. So a file in another encoding is copied into this folder."""
    read(path)  # Its faults are named by the original's path.
    text, encoding = _decoded(Path(path).read_bytes())
    return Path(path) if encoding == "utf-8-sig" else _copy(text, folder)


def transcode(path: str, folder: str) -> None:
    """For make, which cannot pass on every file name: print that of a copy in UTF-8."""
    read(path)
    print(_copy(_decoded(Path(path).read_bytes())[0], folder))


def _copy(text: str, folder: str) -> Path:
    copy = Path(folder, f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.yaml")
    copy.parent.mkdir(parents=True, exist_ok=True)
    write_text(copy, text)
    return copy


def parsed(text: str) -> Any:
    """The number or the word that a text spells, or else the text."""
    for number in (int, float):
        with contextlib.suppress(ValueError):
            return number(text)
    return WORDS.get(text.lower(), text)


def _unquoted(text: str) -> Any:
    return parsed(text) if re.fullmatch(r"[-+]?[\d.][\d_.eE+-]*|[Nn]one", text) else text


def _decoded(content: bytes) -> tuple[str, str]:
    encoding = next((name for mark, name in MARKS.items() if content.startswith(mark)), "utf-8-sig")
    if b"\0" in content[:2] and encoding == "utf-8-sig":
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        return content.decode(encoding), encoding
    except UnicodeDecodeError:
        return content.decode(LEGACY, errors="replace"), LEGACY


def _typed_arguments(value: Any, is_argument: bool = False) -> Any:
    """The schema types every other value."""
    if isinstance(value, dict):
        return {k: _typed_arguments(v, is_argument or k in UNTYPED) for k, v in value.items()}
    if isinstance(value, list):
        return [_typed_arguments(item, is_argument) for item in value]
    return parsed(value) if is_argument and isinstance(value, str) else value


def laid_over(below: Any, above: Any) -> Any:
    if isinstance(below, dict) and isinstance(above, dict):
        return below | {key: laid_over(below.get(key), value) for key, value in above.items()}
    return above
