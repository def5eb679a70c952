"""The manual's page on run files against the code."""

import re
from pathlib import Path

from rasterda import runfile

PAGE = (Path(__file__).parents[2] / "docs" / "run-file.md").read_text(encoding="utf-8")


def test_every_key_is_described_under_its_section():
    parts = dict(re.findall(r"^## \[?(\w+)(.*?)(?=^## |\Z)", PAGE, re.MULTILINE | re.DOTALL))
    for name, section in runfile.Settings.model_fields.items():
        for key in getattr(section.annotation, "model_fields", ()):
            assert f"`{key}`" in parts[name] + parts["Spelling"], (name, key)


def test_the_examples_are_valid(tmp_path):
    least, plots, prior = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
    for text, varied in ((least, []), (plots, []), (least + prior, ["SPAN"])):
        (tmp_path / "run.toml").write_text(text)
        assert list(runfile.load(tmp_path / "run.toml").prior) == varied
