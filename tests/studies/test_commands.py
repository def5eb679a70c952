import pandas as pd
import pytest
import xarray as xr

from rasterda.cli import main


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    folder = tmp_path_factory.mktemp("studies") / "farm"
    assert main(["example", str(folder)]) == 0
    return folder


def test_sensitivity(farm, capsys):
    command = [
        "sensitivity",
        str(farm / "run.toml"),
        "TDWI",
        "RMO=0.003:0.017",
        "--output",
        "peak_lai",
        "--samples",
        "145",
    ]
    assert main(command) == 0
    table = pd.read_csv(farm / "out" / "sensitivity.csv")
    assert list(table["parameter"]) == ["TDWI", "RMO"]
    assert (farm / "out" / "sensitivity.png").stat().st_size > 5000
    assert main(command) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert main([*command, "--out", str(farm / "ranks.png")]) == 2  # the figure would replace the table


def test_twin(farm):
    assert (
        main(
            [
                "twin",
                str(farm / "run.toml"),
                "--fields",
                "32",
                "--observations",
                "own,4,10d",
                "--errors",
                "20%",
            ]
        )
        == 0
    )
    table = pd.read_csv(farm / "out" / "twin.csv")
    assert list(table["dates"]) == ["given", "even", "even"]
    assert table["observations"][1] == 4
    assert table["efficiency"][0] > 10


def test_calibrate_then_run_then_validate(farm, capsys):
    assert main(["calibrate", str(farm / "run.toml"), "--top", "2", "--shuffles", "2", "--pixels", "20"]) == 0
    assert "left out" in capsys.readouterr().out
    text = (farm / "run.toml").read_text().replace("[crop]\n", '[crop]\nfile = "crop.yaml"\n')
    (farm / "calibrated.toml").write_text(text)
    assert main(["run", str(farm / "calibrated.toml")]) == 0

    grain = xr.open_zarr(farm / "out" / "maps.zarr").grain_yield.to_series().dropna().iloc[::50]
    (1000 * (grain + 0.5) / 0.86).rename("Yield kg/ha").to_csv(farm / "measured.csv")
    assert main(["validate", str(farm / "out"), str(farm / "measured.csv"), "--grain-moisture", "14%"]) == 0
    (scores,) = pd.read_csv(farm / "out" / "validation.csv").itertuples()
    assert (scores.n, scores.bias) == (len(grain), pytest.approx(-0.5, abs=1e-3))
