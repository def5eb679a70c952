"""The scripts behind docs/papers.md, at small sizes."""

import importlib

import numpy as np
import pytest

from tests.docs.pages import ROOT

pytestmark = pytest.mark.usefixtures("reference")


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts" / "papers")
    return lambda name: importlib.import_module(f"scripts.papers.{name}")


def printed(capsys):
    text = capsys.readouterr().out
    assert "nan" not in text.lower().split()
    return text


def test_wofost_finds_the_papers_five_parameters(script, capsys):
    script("wofost").main(farms=["Witzwil"], shuffles=2)
    rows = printed(capsys).splitlines()
    assert {row.split()[0] for row in rows[3:8]} == {"SPAN", "TBASE", "CVL", "CVS", "RGRLAI"}
    assert rows[-1].startswith("And the EnKF")


def test_lintul5_prints_tables_3_to_8(script, capsys):
    script("lintul5").main("ashland_*")
    assert printed(capsys).count("| 8 | grain bias") == 2


def test_safy_gains_on_the_open_loop(script, capsys, monkeypatch):
    safy = script("safy")
    monkeypatch.setattr(safy, "SCENARIOS", safy.SCENARIOS[:1])
    safy.main(fields=10)
    assert int(printed(capsys).split()[-2]) > 0


def test_lavendar_prints_both_experiments(script, capsys):
    script("lavendar").main(seeds=1, trials="boisjoly_*")
    assert {"parameters", "4denvar"} <= set(printed(capsys).split())


def test_apsim_comes_nearer_to_the_lai_that_it_observes(script):
    apsim = script("apsim")
    draw = apsim.Draw(apsim.dalby(), seed=0)
    assert draw.true["grain_yield"].item() == pytest.approx(
        6.376, rel=0.05
    )  # the authors' model, on that truth
    found = draw.row("LAI").iloc[0]
    assert np.isfinite(found["off"])
    assert found["lai_rmse"] < found["lai_rmse_open_loop"]


def test_apsim_has_a_figure_for_each_column_of_table_6(script):
    apsim = script("apsim")
    draw = apsim.Draw(apsim.dalby(), seed=0)
    offs = draw.limits("GrainWt")
    assert len(offs) == len(apsim.WINDOWS) + len(apsim.INTERVALS) + len(apsim.SHARES) + 1
    assert offs[0] == pytest.approx(draw.row("Open loop")["off"].item(), abs=0.01)  # no grain yet in stage 4
