"""Print the tables of docs/accuracy.md. The reference data are read in place, from RASTERDA_REFERENCE."""

import argparse
from typing import Any

import pandas as pd
from papers.reference_data import SWISS_SOWING
from scoring.forecast import forecasts
from scoring.swiss import Swiss
from scoring.trials import Trials, scores

import rasterda as rda
from rasterda.methods.catalogue import DEFAULT_METHOD, METHODS
from rasterda.models.catalogue import MODELS

PARTS = ("plots", "refit", "swiss", "forecast")


def show(title: str, table: pd.DataFrame | dict[str, Any]) -> None:
    frame = pd.DataFrame(table).T if isinstance(table, dict) else table
    shown = frame.round({name: 0 if name == "plots" else 1 if "%" in name else 2 for name in frame})
    print(f"\n{title}\n{shown.to_string(na_rep='')}", flush=True)


def score_plots(trials: Trials, model: str, methods: list[str]) -> None:
    table = {name: scores(trials.run(MODELS[model], METHODS[name]())) for name in methods}
    for name in [name for name in ("ensemble-mean", DEFAULT_METHOD) if name in methods]:
        table[f"{name}, no nitrogen record"] = scores(
            trials.run(MODELS[model], METHODS[name](), nitrogen=False)
        )
    table["regression, one site left out"] = scores(trials.regression())
    show(f"{model} on the plots, grain in t/ha", table)


def score_refit(trials: Trials) -> None:
    rows, constants = trials.refit(METHODS[DEFAULT_METHOD]())
    table = {str(site): scores(part) for site, part in rows.groupby("site")} | {"all": scores(rows)}
    show(f"wofost with {DEFAULT_METHOD}, its constants fitted with each site left out", table)
    print(f"From all sites (growth level, harvest index; t/ha, share): {constants}")


def score_swiss(swiss: Swiss, model: str, methods: list[str]) -> None:
    table = {}
    for name in methods:
        fields, rmse = swiss.run(MODELS[model]("winter_wheat"), METHODS[name]())
        table[name] = {
            "LAI RMSE": rmse,
            "least grain": fields["grain"].min(),
            "most grain": fields["grain"].max(),
        }
        table[name] |= fields.drop(columns="grain").mean().to_dict()
    show(f"{model} on the Swiss fields, the retrieval fitted with each farm left out", table)
    fit = rda.fit_retrieval(swiss.points)
    print(f"LAI RMSE at the same {len(fit.samples)} points: the blend {fit.published_rmse:.2f}; ", end="")
    print(f"less its bias {fit.corrected_rmse:.2f}; refitted with each farm left out {fit.rmse:.2f}")
    print("Extinction without each farm:", {farm: swiss.extinction(farm) for farm in (*SWISS_SOWING, None)})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", nargs="+", default=["wofost"], choices=[*MODELS, "all"])
    parser.add_argument("--method", nargs="+", default=list(METHODS), choices=list(METHODS))
    parser.add_argument("--part", nargs="+", default=PARTS, choices=PARTS)
    chosen = parser.parse_args()
    trials = Trials() if {"plots", "refit"} & set(chosen.part) else None
    swiss = Swiss() if {"swiss", "forecast"} & set(chosen.part) else None
    for model in MODELS if "all" in chosen.model else chosen.model:
        if trials and "plots" in chosen.part:
            score_plots(trials, model, chosen.method)
        if trials and "refit" in chosen.part and model == "wofost":
            score_refit(trials)
        if swiss and "swiss" in chosen.part:
            score_swiss(swiss, model, chosen.method)
        if swiss and "forecast" in chosen.part:
            crop, method = MODELS[model]("winter_wheat"), METHODS[DEFAULT_METHOD]()
            show(
                f"{model}: forecasts of synthetic fields",
                forecasts(crop, swiss.weather, method, range(2015, 2023)),
            )


if __name__ == "__main__":
    main()
