"""What is known of a parameter before any observation. Models declare these; `ensemble` draws from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from rasterda.errors import InputError, suggest

_NEEDS = {
    "normal": ("sd",),
    "truncated-normal": ("sd",),
    "log-normal": ("sd",),
    "uniform": ("low", "high"),
}


@dataclass(frozen=True)
class Prior:
    """The distribution of one parameter. Draws are also held within the parameter's own bounds.

    `mean` is the parameter's value unless given. For "log-normal" it is the median, and `sd` is that of
    the logarithm. With `relative`, the numbers are multiples of the parameter's value.
    """

    __pydantic_config__ = {"extra": "forbid"}

    distribution: Literal["normal", "truncated-normal", "log-normal", "uniform"]
    mean: float | None = None
    sd: float | None = None
    low: float | None = None
    high: float | None = None
    relative: bool = False
    source: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        kind = self.distribution
        if kind not in _NEEDS:
            raise InputError(f"Unknown distribution '{kind}'. {suggest(str(kind), _NEEDS)}")
        if any(getattr(self, name) is None for name in _NEEDS[kind]):
            raise InputError(f"A {kind} prior needs {' and '.join(_NEEDS[kind])}.")
        if kind == "uniform" and (self.mean is not None or self.sd is not None):
            raise InputError("A uniform prior takes low and high only.")
        if kind == "truncated-normal" and self.low is None and self.high is None:
            raise InputError("A truncated-normal prior needs low, high or both.")
        if self.sd is not None and not self.sd > 0:
            raise InputError(f"A prior's sd must be above 0, not {self.sd}.")
        if self.low is not None and self.high is not None and not self.low < self.high:
            raise InputError(f"A prior's low ({self.low}) must be below its high ({self.high}).")
        if kind == "log-normal" and self.mean is not None and not self.mean > 0:
            raise InputError(f"A log-normal prior's mean must be above 0, not {self.mean}.")


@dataclass(frozen=True)
class AmendedPrior:
    """A named prior, which differs by crop, with these entries over it."""

    name: str
    entries: Mapping[str, Prior]


@dataclass(frozen=True)
class CropFile:
    """Parameter values from a file. A table is a flat sequence x1, y1, x2, y2, ..."""

    parameters: Mapping[str, float | Sequence[float]]
    source: str = "the crop file"
    model: str | None = None  # the run-file name of the model that it is for
    crop: str | None = None  # the built-in crop that it is a variety of
    complete: bool = False  # it claims every crop parameter, as a WOFOST YAML does, so a gap is an error
    prior: Mapping[str, Prior] = field(default_factory=dict)  # replaces these entries of the default prior
    fit: Mapping[str, Any] = field(default_factory=dict)  # how it was calibrated, for the record
