"""The sections and keys of a run file. A key has the name of the Python argument that it sets."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PrivateAttr

from rasterda.engine.pixels import COARSEST_WEATHER
from rasterda.methods.catalogue import DEFAULT_METHOD, METHODS
from rasterda.models.catalogue import MODELS
from rasterda.models.contract import PRODUCTIONS
from rasterda.priors import Prior
from rasterda.retrieval.lai import METHODS as RETRIEVALS
from rasterda.runfile import values


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True, allow_inf_nan=False)

    def given(self, *names: str) -> dict[str, Any]:
        """Those of these keys that have a value, as arguments for a reader."""
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}


class TableSection(Section):
    """A section that may name tables, and can settle what they leave open."""

    date_order: values.DateOrder = None
    decimal: str | None = None
    encoding: str | None = None

    @property
    def spelling(self) -> dict[str, Any]:
        return self.given("date_order", "decimal", "encoding")


class Observations(TableSection):
    reflectance: values.Locations | None = None
    lai: values.Locations | None = None
    table: values.Location | None = None
    cubes: values.Locations | None = None
    retrieval: Annotated[str, BeforeValidator(values.one_of(RETRIEVALS))] = "blend"
    coefficients: dict[str, float] = {}
    start: values.Date | None = None
    end: values.Date | None = None
    collection: str | None = None
    bands: list[str] | dict[str, int | str] | None = None
    offset: float | dict[str, float] | None = None
    scale: float | None = Field(None, gt=0)
    cloud_buffer: float = Field(0, ge=0)
    skip_damaged: bool = False


class Area(TableSection):
    bounds: values.Bounds | None = None
    crs: str | int | None = None
    mask: values.Location | None = None
    classes: values.Classes | None = None
    fields: values.Locations | None = None
    name: str | None = None
    layer: str | None = None
    buffer: float = Field(0, ge=0)
    unit: Annotated[str, BeforeValidator(values.one_of(("pixel", "field")))] = "pixel"
    plots: values.Location | None = None
    elevation: values.Location | None = None


class Weather(TableSection):
    path: values.Locations | None = None
    columns: dict[str, str] | None = None
    units: dict[str, str] | None = None
    sheet: str | None = None
    latitude: float | None = Field(None, ge=-90, le=90)
    longitude: float | None = Field(None, ge=-180, le=360)
    elevation: float | None = Field(None, ge=-500, le=9000)
    wind_height: float | None = Field(None, gt=0)
    utc_offset: float | None = Field(None, ge=-14, le=14)
    max_gap: int = Field(5, ge=0)
    resolution: float = Field(1000.0, gt=0, le=COARSEST_WEATHER)


class Soil(Section):
    path: values.Locations | None = None
    profiles: values.Location | None = None
    units: dict[str, str] | None = None
    crs: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None


class Crop(TableSection):
    name: values.CropName | None = None
    sowing: values.Sowing | None = None
    year: int | None = Field(None, ge=1900, le=2200)
    model: Annotated[str, BeforeValidator(values.one_of(MODELS))] = "wofost"
    production: Annotated[str, BeforeValidator(values.one_of(PRODUCTIONS))] = "water-limited"
    file: values.Location | None = None
    variety: str | None = None
    parameters: dict[str, Any] = {}
    management: values.Location | None = None
    stages: values.Location | None = None


class Assimilation(Section):
    """Any other key is a setting of the method, which checks it."""

    model_config = ConfigDict(extra="allow")

    method: Annotated[str, BeforeValidator(values.one_of(METHODS))] = DEFAULT_METHOD
    setup: str | None = None
    prior: str = "default"
    variables: values.Names = Field(["lai"], min_length=1)
    as_of: values.Date | None = None


class Output(Section):
    folder: values.Location = Field("out", validate_default=True)
    times: values.Times = "observations"
    layers: values.Names = []
    grain_moisture: values.Moisture = 0.0


class Settings(Section):
    """A run file, checked. Its paths can be opened from any working folder."""

    observations: Observations
    area: Area
    weather: Weather
    soil: Soil
    crop: Crop
    assimilation: Assimilation
    prior: dict[str, Prior]
    output: Output

    _path: Path = PrivateAttr(Path("run.toml"))

    @property
    def path(self) -> Path:
        """The run file."""
        return self._path

    @property
    def method(self) -> Any:
        """The method with its settings."""
        return METHODS[self.assimilation.method](**(self.assimilation.model_extra or {}))

    def record(self) -> dict[str, Any]:
        """Every setting with its default filled in, and no key or signed link."""
        record = self.model_dump(mode="json", context={"base": self.path.absolute().parent})
        record["assimilation"] |= self.method.model_dump(mode="json")
        return record
