"""All that a method may ask of a crop model. Names and units of variables are those of `variables.CROP`."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from numbers import Real
from typing import Any, ClassVar, TypeAlias

import numpy as np

from rasterda.errors import InputError, refuse, suggest
from rasterda.priors import CropFile, Prior
from rasterda.site import Array, Site

Value: TypeAlias = float | Sequence[float]  # a table is a flat sequence x1, y1, x2, y2, ...
PRODUCTIONS = ("water-limited", "potential")


@dataclass(frozen=True)
class Parameter:
    """One declaration serves the checks, the kernel's layout and the reference in the docs."""

    name: str
    unit: str
    meaning: str
    low: float = -math.inf  # for a table, the bounds of y
    high: float = math.inf
    default: Value | None = None  # None: each crop sets it; NaN: it comes from the site
    source: str = ""  # of the default
    table: bool = False
    fixed: bool = False  # the same for all runs of a batch, as tables are: a switch, or used once a cell


@dataclass(frozen=True)
class Crop:
    """A built-in parameter set."""

    kind: str  # whose calendar it follows: winter_wheat, spring_wheat, maize or barley
    values: Mapping[str, Value]
    source: str


@dataclass(frozen=True)
class Setup:
    """A published way to run a model: a method by name, its settings, and a named prior."""

    method: str
    prior: str
    settings: Mapping[str, Any]
    source: str


SOWING_SHIFT = Parameter(
    "sowing_shift", "d", "days by which sowing is later than the given date", -60, 60, 0.0
)
INITIAL_WATER = Parameter(
    "initial_water", "1", "share of the plant-available water that is there at the start", 0, 1.5, math.nan
)
AVAILABLE_WATER_SCALE = Parameter(
    "available_water_scale", "1", "factor on field capacity less wilting point", 0.2, 3, 1.0
)


class Batch(ABC):
    """Runs of one model at one site, all at the start of the same day."""

    day: int = 0

    @abstractmethod
    def advance(self, until: int) -> None:
        """Simulate the days from `day` to `until - 1`. A run that is mature keeps its yield."""

    @abstractmethod
    def read(self, name: str) -> Array:
        """A variable or parameter of each run, as a new array. A flux is that of the day before."""

    @abstractmethod
    def write(self, name: str, values: Array) -> None:
        """Set a state or parameter, keeping related states consistent and the crop alive. NaN sets nothing."""

    def read_parameters(self, names: Sequence[str]) -> Array:
        """(name, run). Compiled batches do these two in one call, as threads stall on many small ones."""
        return np.array([self.read(name) for name in names])

    def write_parameters(self, names: Sequence[str], values: Array) -> None:
        for name, row in zip(names, values):
            self.write(name, row)

    def repeat(self, copies: int) -> "Batch | None":
        """A new batch with each run `copies` times in a row. With None, callers start over from day 0."""
        return None


class Model(ABC):
    """A crop model with one crop's parameter values."""

    name: ClassVar[str]
    parameters: ClassVar[Sequence[Parameter]]
    crops: ClassVar[Mapping[str, Crop]] = {}
    variables: ClassVar[Sequence[str]] = ("lai", "biomass", "grain_yield", "stage")  # readable, at least
    states: ClassVar[Sequence[str]] = ("lai",)  # writable, and written in this order
    layered: ClassVar[Sequence[str]] = ()  # readable and writable by layer, as in `soil_water_2`
    ignored: ClassVar[Sequence[str]] = ()  # keys of crop files that are no mistake, but have no effect
    setups: ClassVar[Mapping[str, Setup]] = {}
    by_day_length: ClassVar[bool] = True  # its small grains wait for long days, so prescribed stages do too
    warm_up: int = 0  # days of soil before sowing
    seconds_a_season: ClassVar[float] = 5e-6  # of one run, roughly: it sizes the chunks

    def __init__(
        self,
        crop: str | CropFile = "winter_wheat",
        *,
        production: str = "water-limited",
        parameters: Mapping[str, Value] | None = None,
    ) -> None:
        if production not in PRODUCTIONS:
            raise InputError(f"Unknown production '{production}'. {suggest(production, PRODUCTIONS)}")
        file = crop if isinstance(crop, CropFile) else CropFile({}, f"{self.name} parameters", crop=crop)
        if file.model not in (None, self.name):
            raise InputError(f"{file.source} is for the model {file.model}, not {self.name}: set `model`.")
        if self.crops and file.crop not in self.crops and not (file.complete or file.crop is None):
            raise InputError(f"{self.name} has no crop '{file.crop}'. {suggest(str(file.crop), self.crops)}")
        built_in = self.crops.get(file.crop or "")
        self.crop, self.production = file.crop, production
        self.kind = built_in.kind if built_in else None
        self.declared = {parameter.name: parameter for parameter in self.parameters}
        self._file_prior = dict(file.prior)

        given = {**file.parameters, **(parameters or {})}
        self.given = {name: value for name, value in given.items() if name not in self.ignored}
        values: dict[str, Any] = {
            **{p.name: p.default for p in self.parameters if p.default is not None},
            **(built_in.values if built_in and not file.complete else {}),
            **self.given,
        }
        refuse(self._faults(values), file.source)
        self.tables = {p.name: _knots(values[p.name]) for p in self.parameters if p.table}
        self.values = {p.name: float(values[p.name]) for p in self.parameters if not p.table}
        refuse(self.conflicts(), file.source)

    @abstractmethod
    def start(self, site: Site, parameters: Mapping[str, Any], series: Array) -> Batch:
        """A batch at day 0. Run i has weather series `series[i]`.

        `parameters` has every parameter but the tables: each one number, or an array with one for each run.
        """

    def from_site(self, site: Site) -> Mapping[str, float]:
        """Values for the parameters whose default is NaN."""
        return {}

    def fit_season(self, site: Site) -> Mapping[str, float]:
        """The development parameters of a cultivar that suits this climate and sowing date."""
        return {}

    def priors(self) -> Mapping[str, Mapping[str, Prior]]:
        """This crop's named priors."""
        return {"default": {}}

    def conflicts(self) -> Iterator[str]:
        """What is wrong with the parameters taken together."""
        return iter(())

    def assumptions(self, site: Site) -> Iterator[str]:
        """What the model takes for granted at this site, as sentences for the results' notes."""
        return iter(())

    def yield_error(self) -> tuple[float, float]:
        """The model's own error in grain yield, which no ensemble spans: sd in t/ha, and as a share."""
        return 0.7, 0.15

    def layers(self, site: Site) -> Array:
        """Bottoms in cm of the layers that `layered` variables count."""
        return site.soil.bottom

    def prior(self, name: str = "default") -> dict[str, Prior]:
        named = {**self.priors(), "none": {}}
        if name not in named:
            raise InputError(f"{self.name} has no prior '{name}'. {suggest(name, named)}")
        return {**named[name], **(self._file_prior if name == "default" else {})}

    def centre(self, site: Site, varied: Sequence[str] = ()) -> dict[str, float]:
        """The values at a site. Development is fitted to it where a prior varies it and the user has not set it."""
        values = dict(self.values)
        values.update({name: v for name, v in self.from_site(site).items() if math.isnan(values[name])})
        if open_to_fit := set(varied) - set(self.given):
            values.update({name: v for name, v in self.fit_season(site).items() if name in open_to_fit})
        return values

    def settings(self) -> dict[str, Any]:
        """For the record in the output."""
        tables = {name: knots.ravel().tolist() for name, knots in self.tables.items()}
        values = {name: None if math.isnan(value) else value for name, value in self.values.items()}
        return {
            "model": self.name,
            "crop": self.crop,
            "production": self.production,
            "parameters": values | tables,
            "given": sorted(self.given),
            "prior": {name: asdict(prior) for name, prior in self._file_prior.items()},
        }

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}({self.crop!r}, production={self.production!r}, parameters={self.given})"
        )

    def _faults(self, values: Mapping[str, Any]) -> Iterator[str]:
        for name, parameter in self.declared.items():
            if name not in values:
                yield f"{name} ({parameter.meaning}) is missing."
        for name, value in self.given.items():
            if name not in self.declared:
                yield f"{name} is not a parameter of {self.name}. {suggest(name, self.declared)}"
            elif fault := _fault(self.declared[name], value):
                yield f"{name} {fault}."


def _knots(table: Any) -> Array:
    """(knot, 2), without the zeros with which Fortran-era tables are padded."""
    knots = np.asarray(table, float).reshape(-1, 2)
    while len(knots) > 1 and not knots[-1].any() and knots[-2, 0] >= 0:
        knots = knots[:-1]
    return knots


def _fault(parameter: Parameter, value: Any) -> str | None:
    if parameter.table:
        try:
            x, numbers = _knots(value).T
        except (TypeError, ValueError):
            x = numbers = np.empty(0)
        if not len(x) or not np.isfinite(x).all() or (np.diff(x) <= 0).any():
            return "must be a table x1, y1, x2, y2, ... with rising x"
    elif isinstance(value, Real):
        numbers = np.array([float(value)])
    else:
        return f"must be a number, not {str(value)[:40]!r}"
    outside = numbers[~((numbers >= parameter.low) & (numbers <= parameter.high) & np.isfinite(numbers))]
    if len(outside):
        return f"must be from {parameter.low:g} to {parameter.high:g} ({parameter.unit}), not {outside[0]:g}"
    return None
