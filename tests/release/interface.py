"""The public interface, a promise a line. After adding to it, run `python -m tests.release.interface`."""

import inspect
from pathlib import Path

import rasterda as rda
from rasterda import runfile
from rasterda.cli import COMMANDS, build_app
from rasterda.methods.catalogue import METHODS
from rasterda.models.catalogue import MODELS
from rasterda.variables import CROP, Flag

PINNED = Path(__file__).with_name("interface.txt")
# What a model or method of one's own is written against, and what a script calls on the built-in ones.
MEMBERS = {
    "Model": ("start", "priors", "prior", "yield_error"),
    "Batch": ("advance", "read", "write", "repeat"),
    "Method": ("estimate", "open_loop"),
}


def call(name, function):
    """Those that can be given by position keep their place; the others may be joined by more."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, p in enumerate(parameters, 1):
        by_position = p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)
        label = {p.VAR_KEYWORD: "**", p.VAR_POSITIONAL: "*"}.get(p.kind, p.name)
        required = p.default is p.empty and label == p.name
        yield f"python {name} {label}" + f" #{place}" * by_position + " required" * required


def python():
    for name in rda.__all__:
        yield f"python {name}"
        thing = getattr(rda, name)
        if not (inspect.isclass(thing) and issubclass(thing, Exception | rda.Method)):
            yield from call(name, thing)
        for member in MEMBERS.get(name, ()):
            yield from call(f"{name}.{member}", getattr(thing, member))


def commands():
    app = build_app()
    for name in COMMANDS:
        yield f"command {name}"
        for argument in app[name].assemble_argument_collection():
            if argument.index is not None:
                yield f"command {name} #{argument.index + 1} {argument.field_info.name}"
            yield from (f"command {name} {flag}" for flag in argument.names if flag.startswith("-"))


def choices():
    for section, field in runfile.Settings.model_fields.items():
        yield from (
            f"run-file {section}.{key}" for key in getattr(field.annotation, "model_fields", ["NAME"])
        )
    for name, method in METHODS.items():
        yield from (f"method {name} {setting}" for setting in method.model_fields)
    for name, model in MODELS.items():
        yield from (f"model {name} crop {crop}" for crop in model.crops)
        yield from (f"model {name} setup {setup}" for setup in model.setups)
    yield from (f"variable {name} in {variable.unit}" for name, variable in CROP.items())
    yield from (f"flag {flag.value} {flag.name}" for flag in Flag)


def promises():
    return {*python(), *commands(), *choices()}


def pinned():
    return set(PINNED.read_text(encoding="utf-8").splitlines())


if __name__ == "__main__":  # it only adds: a line is taken out by hand, knowingly
    PINNED.write_text("".join(f"{line}\n" for line in sorted(pinned() | promises())), encoding="utf-8")
