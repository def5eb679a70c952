"""Write docs/parameters.md from the declarations that `rasterda models` prints."""

import re
from pathlib import Path

from rasterda.methods.catalogue import METHODS
from rasterda.models.catalogue import MODELS
from rasterda.pipeline.reference import describe

PAGE = Path(__file__).parents[1] / "docs" / "parameters.md"
OPENING = """# Parameters and settings

Written by `python scripts/make_parameter_docs.py`. Values and priors are those of winter wheat;
`rasterda models MODEL CROP` prints them for another crop. A table is listed as `x: y` and given as a flat list
`[x1, y1, x2, y2, ...]`."""


def page() -> str:
    text = "\n\n".join([OPENING, *(f"## {name}\n\n{describe(name, None)}" for name in [*MODELS, *METHODS])])
    return re.sub(r"-{4,}", "---", re.sub(r" {2,}", " ", text)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
