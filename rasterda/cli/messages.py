"""What commands print: reports, progress and errors. No key or signed link gets through."""

import contextlib
import errno
import logging
import os
import shutil
import sys
import textwrap
import time
import traceback
from collections.abc import Callable, Iterable, Iterator

from rasterda.errors import InputError, redact

FAILED, BAD_INPUT, STOPPED = 1, 2, 130
_LOG_EVERY = 10.0  # s between lines of progress, where there is no terminal

Report = Callable[[str, int, int], None]  # told a stage, how much of it is done, and of how much


def say(text: str) -> None:
    print(_printable(text), flush=True)


def complain(text: str) -> None:
    print(_printable(text), file=sys.stderr, flush=True)


def show(rows: Iterable[tuple[str, str]]) -> None:
    """Print labelled lines. A label that repeats is left blank."""
    previous = None
    for label, text in rows:
        lead = f"  {'' if label == previous else label:<13}"
        previous = label
        if sys.stdout.isatty():
            width = max(60, shutil.get_terminal_size().columns - 1)
            say(textwrap.fill(redact(text), width, initial_indent=lead, subsequent_indent=" " * 17))
        else:
            say(lead + text)


def exit_status(command: Callable[[], int | None]) -> int:
    """Call a command, and turn whatever stops it into a message and a status."""
    try:
        return command() or 0
    except InputError as error:
        complain(f"Error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        complain("Stopped. Run the same command again to go on.")
        return STOPPED
    except OSError as error:
        if isinstance(error, BrokenPipeError) and _nobody_reads():
            return FAILED
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "Make room on the disk" if full else "Put that right"
        complain(f"Error: {error}. {remedy}, then run the same command again to go on.")
        return FAILED
    except Exception:
        complain(f"{traceback.format_exc()}This is a fault in rasterda, not in your input.")
        return FAILED


def _nobody_reads() -> bool:
    """As after `| head`. What is left to print is dropped, or Python would complain of it on exit."""
    try:
        print(flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return True
    return False


@contextlib.contextmanager
def progress() -> Iterator[Report]:
    """Bars on a terminal, and plain lines elsewhere."""
    logger, handler = logging.getLogger("rasterda"), _Handler()
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        with _bars() if sys.stderr.isatty() else contextlib.nullcontext(_Lines()) as report:
            yield report
    finally:
        logger.removeHandler(handler)


@contextlib.contextmanager
def _bars() -> Iterator[Report]:
    from rich import progress as rich
    from rich.console import Console

    columns = "{task.description}", rich.BarColumn(), rich.MofNCompleteColumn(), rich.TimeRemainingColumn()
    with rich.Progress(*columns, console=Console(stderr=True), refresh_per_second=2, transient=True) as bars:
        stages: dict[str, rich.TaskID] = {}

        def report(stage: str, done: int, total: int) -> None:
            if stage not in stages:
                stages[stage] = bars.add_task(stage, total=total, completed=done)
            bars.update(stages[stage], completed=done)

        yield report


class _Lines:
    def __init__(self) -> None:
        self.stage, self.shown = "", 0.0

    def __call__(self, stage: str, done: int, total: int) -> None:
        if stage != self.stage or done == total or time.monotonic() - self.shown > _LOG_EVERY:
            self.stage, self.shown = stage, time.monotonic()
            say(f"{time.strftime('%Y-%m-%d %H:%M:%S')} {stage}: {done} of {total}")


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


def _printable(text: str) -> str:
    """Names from users' files cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in redact(text))
