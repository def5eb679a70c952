"""The errors a user sees."""

import difflib
import importlib
import re
from collections.abc import Iterable
from types import ModuleType

_URL_LOGIN = re.compile(r"(?<=://)[^/\s@]+@")
_URL_QUERY = re.compile(r"(\w+://[^\s?'\"]+)\?[^\s'\"]*")


class InputError(ValueError):
    """Bad input. The message names the file, the cause and the remedy."""

    def __init__(self, message: str) -> None:
        super().__init__(redact(message))


def redact(text: str) -> str:
    """Strip logins and query strings from URLs, since signed links carry their keys there."""
    return _URL_QUERY.sub(r"\1", _URL_LOGIN.sub("", text))


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    by_lower_case = {name.lower(): name for name in known}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {', '.join(by_lower_case.values())}."


def refuse(problems: Iterable[str], heading: str) -> None:
    """Raise one error that lists every problem, if there is any."""
    found = list(problems)
    if len(found) == 1:
        raise InputError(f"{heading}: {found[0]}")
    if found:
        raise InputError("\n  - ".join([f"{heading}: {len(found)} problems", *found]))


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"{purpose} needs {module}, which is not installed. "
            f"Install rasterda with its '{extra}' extra: pip install '.[{extra}]' in a clone."
        ) from error
