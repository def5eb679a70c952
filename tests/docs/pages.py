"""The manual's pages, and the examples in them."""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", *sorted(path.relative_to(ROOT).as_posix() for path in ROOT.glob("docs/**/*.md"))]
_FENCE = re.compile(r"^(<!-- not run: .+? -->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Example:
    language: str
    text: str
    runs: bool  # if not, a comment above it says why, and it is only parsed


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def examples(page):
    return [Example(language, text, not why) for why, language, text in _FENCE.findall(text_of(page))]


def prose(page):
    return _FENCE.sub("", text_of(page))
