"""The models, their parameters and the methods as Markdown, from their declarations."""

import json
import math
from collections.abc import Iterable, Sequence

from rasterda.errors import InputError, suggest
from rasterda.methods.catalogue import DEFAULT_METHOD, METHODS
from rasterda.models.catalogue import MODELS
from rasterda.models.contract import Model, Parameter
from rasterda.priors import Prior
from rasterda.runfile.values import squeezed


def describe(name: str | None, crop: str | None) -> str:
    if name is None:
        return overview()
    name = next((known for known in [*MODELS, *METHODS] if squeezed(known) == squeezed(name)), name)
    if name in METHODS:
        return method_settings(name)
    if name not in MODELS:
        raise InputError(f"'{name}' is no model or method. {suggest(name, [*MODELS, *METHODS])}")
    return parameters(MODELS[name](crop or "winter_wheat"))


def overview() -> str:
    models = [(name, _summary(model), ", ".join(model.crops)) for name, model in MODELS.items()]
    methods = [(name + " (default)" * (name == DEFAULT_METHOD), _summary(m)) for name, m in METHODS.items()]
    return "\n\n".join(
        [
            _table(("Model", "What it is", "Crops"), models),
            _table(("Method", "What it does"), methods),
            "`rasterda models MODEL [CROP]` lists parameters, and `rasterda models METHOD` settings.",
        ]
    )


def method_settings(name: str) -> str:
    method = METHODS[name]
    rows = [
        (key, _plain(field.default), field.description or "") for key, field in method.model_fields.items()
    ]
    return f"{_summary(method)}\n\n{_table(('Setting', 'Default', 'Meaning'), rows)}"


def parameters(model: Model) -> str:
    crop, prior = model.crops[str(model.crop)], model.prior()
    rows = [
        (
            p.name,
            p.meaning,
            p.unit,
            _value(model, p),
            f"{p.low:g} to {p.high:g}",
            "crop" if p.name in crop.values else p.source or "rasterda",
        )
        for p in model.parameters
    ]
    priors = [(name, _distribution(its), its.source) for name, its in prior.items()]
    setups = ", ".join(f"{name} ({setup.source})" for name, setup in model.setups.items())
    facts = [
        f"Values marked 'crop' are those of {model.crop}: {crop.source}.",
        f"Variables: {', '.join(model.variables)}.",
        f"States that can be updated: {', '.join([*model.states, *(f'{name}_N' for name in model.layered)])}.",
        f"Priors: {', '.join([*model.priors(), 'none'])}." + (f" Set-ups: {setups}." if setups else ""),
    ]
    return "\n\n".join(
        [
            "\n".join(f"- {fact}" for fact in facts),
            _table(("Parameter", "Meaning", "Unit", "Default", "Bounds", "Source"), rows),
            _table(("Varied", "Default prior", "Source or reason"), priors),
        ]
    )


def _summary(documented: type) -> str:
    return " ".join((documented.__doc__ or "").split("\n\n")[0].split())


def _plain(value: object) -> str:
    if isinstance(value, dict):  # as in a run file
        return "{" + ", ".join(f"{key} = {json.dumps(item)}" for key, item in value.items()) + "}"
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def _value(model: Model, parameter: Parameter) -> str:
    if parameter.table:
        return ", ".join(f"{x:g}: {y:g}" for x, y in model.tables[parameter.name])
    value = model.values[parameter.name]
    return "from the site" if math.isnan(value) else f"{value:g}"


def _distribution(prior: Prior) -> str:
    numbers = {"median" if prior.distribution == "log-normal" else "mean": prior.mean, "sd": prior.sd}
    numbers |= {"low": prior.low, "high": prior.high}
    stated = ", ".join(f"{name} {number:.3g}" for name, number in numbers.items() if number is not None)
    return f"{'value x ' * prior.relative}{prior.distribution}({stated})"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Padded, so that it also reads in a terminal; a long cell juts out and leaves the others alone."""
    lines = [header, *rows]
    widths = [max((len(cell) for cell in column if len(cell) <= 48), default=3) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)
