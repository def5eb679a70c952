"""What all methods share: their common settings, what they are given and what they give back."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from rasterda.errors import refuse, suggest
from rasterda.lanes import WIDTH
from rasterda.methods.members import Members, Probe
from rasterda.models.contract import Model
from rasterda.priors import Prior
from rasterda.site import Array, Site
from rasterda.variables import STAGES, split_layer

MOST_MEMBERS = 20_000
_SOIL_VARIABLES = ("soil_water", "nitrate", "ammonium", "evapotranspiration")
# The least sd of an observation, where it comes with none or with a relative one, and its default share.
_LEAST_ERROR = {"lai": 0.05, "biomass": 0.05, "soil_water": 0.005, "gpp": 0.5, "evapotranspiration": 0.3}
_DEFAULT_ERROR = {"lai": (0.2, 0.15), "biomass": (0.2, 0.15), "soil_water": (0.03, 0.0)}


def error_parts(error: float | str) -> tuple[float, float]:
    """0.3 is an sd in the variable's unit, "10%" a share of its value: (absolute, relative)."""
    try:
        if isinstance(error, str) and error.strip().endswith("%"):
            parts = 0.0, float(error.strip()[:-1]) / 100
        else:
            parts = float(error), 0.0
    except ValueError:
        parts = -1.0, -1.0
    if not all(0 <= part < np.inf for part in parts):
        raise ValueError(f"an error is a number of at least 0, or a share such as '10%', not {error!r}")
    return parts


def _checked_error(error: float | str) -> float | str:
    error_parts(error)
    return error


def _stage(stage: float | str) -> float:
    if isinstance(stage, str) and stage not in STAGES:
        raise ValueError(f"'{stage}' is no stage. {suggest(stage, STAGES)}")
    return STAGES[stage] if isinstance(stage, str) else stage


Error = Annotated[float | str, AfterValidator(_checked_error)]
Errors = Error | dict[str, Error] | None  # one for all variables, or by variable
Stage = Annotated[float | str, AfterValidator(_stage)]
Stages = Stage | dict[str, Stage] | None  # one for all variables, or by variable
Size = Annotated[int, Field(ge=2, le=MOST_MEMBERS, description="size of the ensemble")]


def _for_variable(setting: Any, name: str) -> Any:
    """`soil_water` also stands for each of its layers."""
    return setting.get(name, setting.get(split_layer(name)[0])) if isinstance(setting, dict) else setting


def error_of(errors: Errors, name: str) -> tuple[float, float] | None:
    error = _for_variable(errors, name)
    return None if error is None else error_parts(error)


@dataclass(frozen=True)
class Observations:
    """What was seen at the pixels of a cell, in order of day. NaN is a gap."""

    probes: Sequence[Probe]
    values: Array  # float32 (probe, pixel)
    sd: Array

    def __getitem__(self, rows: Array) -> "Observations":
        return Observations([self.probes[row] for row in rows], self.values[rows], self.sd[rows])

    @property
    def pixels(self) -> int:
        return self.values.shape[1]

    def count(self) -> Array:
        return (self.values == self.values).sum(axis=0, dtype=np.uint16)


@dataclass(frozen=True)
class Estimates:
    mean: Array  # (probe, pixel)
    sd: Array
    used: Array  # (pixel,) how many observations
    misfit: Array | None = None  # (pixel,) mean square of the residuals, each over its sd
    effective_members: Array | None = None  # (pixel,)


def padded(matrix: Array, fill: float = np.nan) -> Array:
    """A float32 copy whose rows are a whole number of lanes long."""
    rows, columns = matrix.shape
    wide = np.empty((rows, -(-columns // WIDTH) * WIDTH), np.float32)
    wide[:, :columns] = matrix
    wide[:, columns:] = fill
    return wide


class Method(BaseModel):
    """Settings, and one routine from a cell's members and its pixels' observations to estimates."""

    model_config = ConfigDict(frozen=True, extra="forbid")
    name: ClassVar[str]
    runs_per_pixel: ClassVar[bool] = False  # as against once a cell
    reports_effective_members: ClassVar[bool] = False

    members: Size = 256
    seed: int = Field(0, ge=0, description="of the draws, which are the same at every pixel")
    from_stage: Stages = Field(None, description="use no observation before this stage")
    until_stage: Stages = Field(None, description="use no observation from this stage on")
    observation_error: Errors = Field(None, description="in place of the observations' own sd")
    weather_error: float = Field(
        0.0, ge=0, le=4, description="perturbs each member's weather: 1 is the errors of Turner et al. (2008)"
    )

    def __init__(self, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as invalid:
            refuse(dict.fromkeys(self._explain(invalid)), f"Settings of the method {self.name}")

    @classmethod
    def _explain(cls, invalid: ValidationError) -> Iterator[str]:
        explained = set()
        for error in invalid.errors():
            key = str(error["loc"][0]) if error["loc"] else ""
            if error["type"] == "extra_forbidden":
                yield f"`{key}` is unknown. {suggest(key, cls.model_fields)}"
            elif key not in explained and not (isinstance(error["input"], dict) and len(error["loc"]) > 1):
                cause = error["msg"].removeprefix("Value error, ")
                yield f"`{key}`: " * bool(key) + cause + "." * (cause[-1] not in ".?")
                explained.add(key)

    @model_validator(mode="after")
    def _ordered_stages(self) -> Self:
        limits = self.from_stage, self.until_stage
        for name in ["", *(name for limit in limits if isinstance(limit, dict) for name in limit)]:
            first, last = (_for_variable(limit, name) for limit in limits)
            if first is not None and last is not None and first >= last:
                raise ValueError("`from_stage` must come before `until_stage`")
        return self

    @abstractmethod
    def estimate(self, members: Members, observed: Observations, wanted: Sequence[Probe]) -> Estimates:
        """`wanted` is in order of day. A pixel's estimates must not depend on which other pixels are asked for."""

    def faults(self, model: Model, prior: Mapping[str, Prior], observed: Sequence[str]) -> Iterator[str]:
        """What keeps this method from running with this model, prior and observed variables."""
        known = [*observed, *(split_layer(name)[0] for name in observed)]
        for setting in ("observation_error", "from_stage", "until_stage"):
            if isinstance(by_variable := getattr(self, setting), dict):
                yield from check_names(setting, list(by_variable), known, "observed")

    def draw(self, model: Model, site: Site, prior: Mapping[str, Prior]) -> Members:
        return Members.drawn(model, site, prior, self.members, self.seed)

    def observation_sd(self, name: str, values: Array, given: Array | None) -> Array:
        """The sd of a variable's observations: the setting, or else their own, or else a default."""
        base = split_layer(name)[0]
        least = np.float32(_LEAST_ERROR.get(base, 1e-3))
        chosen = error_of(self.observation_error, name)
        # An sd that is missing, 0 or a fill value says nothing, and would make that date overrule all others.
        if chosen is None and given is not None and ((given > 0) | np.isnan(values)).all():
            return np.maximum(given, np.float32(1e-4))
        absolute, relative = chosen or _DEFAULT_ERROR.get(base, (0.0, 0.1))
        sd = np.sqrt(np.float32(absolute**2) + (np.float32(relative) * values) ** 2)
        sd = sd if absolute else np.maximum(sd, least)
        return sd if chosen or given is None else np.where(given > 0, np.maximum(given, np.float32(1e-4)), sd)

    def open_loop(
        self, members: Members, observed: Observations, wanted: Sequence[Probe] = ()
    ) -> tuple[Observations, Array, Array]:
        """Run the members once: the observations within the stages, the members' values of them, and of `wanted`.

        A limit is judged by the median member. Without one, the crop is observed while any member grows.
        """
        count = len(observed.probes)
        stages = [Probe(probe.day, "stage") for probe in observed.probes]
        traced = members.trace([*stages, *observed.probes, *wanted])
        earliest, median, latest = np.sort(traced[:count], axis=1)[:, [0, len(members) // 2, -1]].T
        soil = np.array([split_layer(probe.name)[0] in _SOIL_VARIABLES for probe in observed.probes], bool)
        final = np.array([probe.name in ("biomass", "grain_yield") for probe in observed.probes], bool)
        first, last = (
            np.array([_for_variable(limit, probe.name) for probe in observed.probes], np.float32)
            for limit in (self.from_stage, self.until_stage)
        )
        usable = np.where(np.isnan(first), soil | (latest >= 0), median >= first)
        usable &= np.where(np.isnan(last), final | (earliest < 2), median < last)
        rows = np.flatnonzero(usable)
        kept = observed if len(rows) == count else observed[rows]
        return kept, traced[count + rows], traced[2 * count :]


def check_names(setting: str, names: Sequence[str], known: Sequence[str], what: str) -> Iterator[str]:
    for name in names:
        if name not in known:
            yield f"`{setting}` names '{name}', which is not {what}. {suggest(name, known) if known else ''}"
