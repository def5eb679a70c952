"""TOML as people type it: any encoding, Windows paths, curly quotes and values without quotes."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from rasterda.errors import InputError
from rasterda.readers.text import decode, read_bytes

MAX_BYTES = 2**20
_MAX_REPAIRS = 50
_STRING = re.compile(r'''#.*|'[^'\n]*'|"((?:[^"\\\n]|\\"(?=[^\n#]*")|\\[^"\n]|\\(?="))*)"''')
_ASSIGNMENT = re.compile(r"(\s*[\w.-]+\s*=\s*)([^\s\"'\[{#][^\"'#]*?)\s*(\s#.*)?")
_TYPOGRAPHY = str.maketrans({**dict.fromkeys("“”„", '"'), **dict.fromkeys("‘’", "'"), "−": "-", "\u200b": ""})


def read_toml(path: Path) -> dict[str, Any]:
    lines = _keep_backslashes(decode(read_bytes(path, MAX_BYTES), str(path))).split("\n")
    first_fault: dict[int, str] = {}
    for _ in range(_MAX_REPAIRS):
        try:
            return tomllib.loads("\n".join(lines))
        except (RecursionError, ValueError) as error:
            place = re.search(r" \(at (?:line (\d+), column \d+|end of document)\)", str(error))
            number = (
                int(place[1]) - 1 if place and place[1] else len("\n".join(lines).rstrip().split("\n")) - 1
            )
            cause = str(error)[: place.start()] if place else "It is nested too deeply or has a huge number"
            shown = lines[number].strip()[:120]
            first_fault.setdefault(number, f"{path}, line {number + 1}: {cause}: {shown}")
            if (repaired := _repair(lines[number])) == lines[number]:
                break
            lines[number] = repaired
    raise InputError(f'{first_fault[number]}\nA run file is TOML: [section], then key = "text", each once.')


def _keep_backslashes(text: str) -> str:
    r"""In "data\new" TOML sees a line break, where its writer meant a folder."""

    def escape(match: re.Match[str]) -> str:
        if not match[1]:
            return match[0]
        kept = r'\\\\|\\"|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}'
        return '"' + re.sub(rf"({kept})|\\", lambda part: part[1] or r"\\", match[1]) + '"'

    return _STRING.sub(escape, text)


def _repair(line: str) -> str:
    """A line that TOML refused, with its likely slip mended. The value is checked like any other."""
    plain = re.sub(r"[^\S ]", " ", line.translate(_TYPOGRAPHY))
    if plain != line:
        return _keep_backslashes(plain)
    if match := _ASSIGNMENT.fullmatch(line):
        return match[1] + json.dumps(match[2], ensure_ascii=False)
    return line
