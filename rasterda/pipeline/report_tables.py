"""The report's sections that are tables and text."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from rasterda.pipeline import summary
from rasterda.pipeline.finish import Run
from rasterda.variables import Flag
from rasterda.writers.page import Html, definitions, table, tag
from rasterda.writers.styles import flag_name
from rasterda.writers.tables import unit_table

MOST_ROWS = 300  # of any table, so that the page opens at once
MEANINGS = {
    Flag.OUTSIDE_MASK: "Not in the mask or the fields.",
    Flag.NO_OBSERVATION: "Never seen clear in the season, so there is no yield.",
    Flag.NO_SOIL: "The soil map has a gap, so there is no yield.",
    Flag.NOT_MATURE: "The crop had not ripened when the simulation ended.",
    Flag.POOR_FIT: "The model cannot follow the observations: check the crop and its sowing date.",
    Flag.NO_WEATHER: "The weather does not cover the season, so there is no yield.",
    Flag.NO_SOWING_DATE: "No sowing date is known, so there is no yield.",
    Flag.FAILED: "The computation broke down, so there is no yield.",
}
_COLUMNS = {  # heading and decimals
    "area_ha": ("Area (ha)", 2),
    "grain_yield": ("Yield (t/ha)", 2),
    "interval": ("90 % interval", 0),
    "grain_yield_spread": ("Spread (t/ha)", 2),
    "production_t": ("Production (t)", 1),
    "biomass": ("Biomass (t/ha)", 1),
    "observations": ("Observations", 0),
}


def _section(title: str, *parts: Html) -> Html:
    return tag("section", tag("h2", title), *parts, id=title.lower())


def _number(value: Any, decimals: int) -> str:
    return value if isinstance(value, str) else "–" if pd.isna(value) else f"{value:,.{decimals}f}"


def flags(run: Run, noun: str) -> Html:
    size = run.maps["flag"].size
    rows = [
        (tag("b", flag_name(flag)), f"{count:,}", f"{100 * count / size:.1f} %", MEANINGS[flag])
        for flag, count in run.tally.flags.items()
        if count
    ]
    if not rows:
        return _section("Flags", tag("p", f"No {noun} is flagged."))
    return _section("Flags", table(["Flag", f"{noun.capitalize()}s", "Share", "Meaning"], rows, (1, 2)))


def units(run: Run) -> Iterator[Html]:
    """The table of fields or plots, if the run has either."""
    if run.inputs.by_pixel and run.inputs.polygons is None:
        return
    noun = "plot" if run.inputs.polygons is None else "field"
    whole = unit_table(run.maps, noun) if noun == "plot" else run.fields
    rows, about = whole, "The interval is that of the mean, with all of a field's pixels erring together."
    if "grain_yield_spread" in whole:
        about += " Spread is the standard deviation among them."
    else:
        about = f"Each {noun} was estimated as one unit."
    if len(whole) > MOST_ROWS:
        rows = whole.nlargest(MOST_ROWS, "area_ha") if "area_ha" in whole else whole.head(MOST_ROWS)
        which = "largest" if "area_ha" in whole else "first"
        about += f" These are the {MOST_ROWS} {which} of {len(whole):,}; {noun}s.csv has them all."
    if "production_t" in whole:
        about += f" Together: {whole['production_t'].sum():,.0f} t from {whole['area_ha'].sum():,.1f} ha."
    about = " ".join(
        [about, *(note for note in whole.attrs.get("notes", ()) if note not in run.inputs.notes)]
    )
    ends = zip(rows["grain_yield_p05"], rows["grain_yield_p95"])
    rows = rows.assign(interval=["–" if pd.isna(low) else f"{low:.1f} – {high:.1f}" for low, high in ends])
    shown = {name: column for name, column in _COLUMNS.items() if name in rows}
    cells = [[_number(value, decimals) for value in rows[name]] for name, (_, decimals) in shown.items()]
    headers = [noun.capitalize(), *(heading for heading, _ in shown.values())]
    listed = table(headers, zip(rows[noun], *cells), range(1, len(headers)))
    yield _section(f"{noun.capitalize()}s", tag("p", about), listed)


def scenes(run: Run) -> Iterator[Html]:
    listed = summary.scenes_of(run.inputs)
    if not listed:
        return
    dropped = [scene for scene in listed if not scene.get("used")]
    about = f"{len(listed) - len(dropped)} used and {len(dropped)} dropped."
    if len(listed) > MOST_ROWS:
        about += f" The first {MOST_ROWS} are listed; the attributes of maps.zarr have them all."
    rows = []
    for scene in listed[:MOST_ROWS]:
        clear, offset = scene.get("clear"), scene.get("offset")
        use = (
            "used" if scene.get("used") else tag("b", f"dropped: {scene.get('reason') or 'no reason given'}")
        )
        rows.append(
            (
                scene.get("date") or "–",
                "–" if clear is None else f"{100 * clear:.0f} %",
                tag("span", "–" if offset is None else f"{offset:g}", title=scene.get("reason") or ""),
                use,
                tag("small", scene.get("name", "")),
            )
        )
    yield _section("Scenes", tag("p", about), table(["Date", "Clear", "Offset", "Use", "Name"], rows, (1, 2)))


def assumptions(run: Run) -> Html:
    notes = list(run.maps.attrs.get("notes", []))
    if len(notes) > MOST_ROWS:
        notes[MOST_ROWS:] = [f"... and {len(notes) - MOST_ROWS} more, which `rasterda check` lists."]
    listed = tag("div", tag("ul", *(tag("li", note) for note in notes)), kind="scroll")
    return _section("Assumptions", listed if notes else tag("p", "Nothing had to be assumed."))


def settings(run: Run, record: dict[str, Any]) -> Html:
    def folded(title: str, *parts: Html) -> Html:
        return tag("details", tag("summary", title), *parts)

    def pairs(values: dict[str, Any]) -> Html:
        return definitions(
            (key, _setting(value)) for key, value in values.items() if value not in (None, {}, [])
        )

    sections = [(name, keys) for name, keys in record.get("run_file", {}).items() if any(keys.values())]
    run_file = [tag("div", tag("h3", f"[{name}]"), pairs(keys)) for name, keys in sections]
    parts = [folded("Run file, with its defaults filled in", tag("div", *run_file, kind="three"))]
    for crop in record.get("crops", []):
        name = f"{crop.get('crop') or 'the crop'}, {crop.get('production')}"
        keys = ("distribution", "mean", "sd", "low", "high", "relative", "source")
        rows = [
            (key, *(_setting(entry.get(k)) for k in keys)) for key, entry in crop.get("prior", {}).items()
        ]
        parts.append(folded(f"Prior of {name}", table(["Parameter", *map(str.capitalize, keys)], rows)))
        parts.append(folded(f"Parameters of {name}", pairs(crop.get("parameters", {}))))
    return _section("Settings", definitions(summary.of_inputs(run.inputs)), *parts)


def _setting(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} = {_setting(item)}" for key, item in value.items() if item is not None)
    if isinstance(value, list):
        return ", ".join(map(_setting, value[:MOST_ROWS])) + (", ..." if len(value) > MOST_ROWS else "")
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else f"{value:.8g}" if isinstance(value, float) else str(value)
