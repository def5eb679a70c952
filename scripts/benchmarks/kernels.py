"""Each model's time a member-day beside PCSE's, on one core."""

import time
from collections.abc import Callable

import numpy as np
from benchmarks.synthetic import SOWING, weather
from pcse_peer import make_case, pcse_weather, start_pcse

from rasterda.engine.area import Drivers, one_site
from rasterda.methods.members import Members
from rasterda.models.catalogue import MODELS
from rasterda.models.contract import PRODUCTIONS, Model
from rasterda.site import Site

MEMBERS = 2048


def _site(model: Model) -> Site:
    return one_site(Drivers(model, weather(), SOWING), None, 0)


def _least_seconds(work: Callable[[], object], repeats: int) -> float:
    """CPU time, the least of several tries after one to warm up."""
    times = []
    for _ in range(repeats + 1):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times[1:])


def pcse_seconds_a_day(production: str) -> float:
    model = MODELS["wofost"]("winter_wheat")
    case = make_case(model, _site(model))
    provider, days = pcse_weather(case), []

    def season() -> None:
        engine = start_pcse(case, production, provider)
        engine.run_till_terminate()
        days.append(len(engine.get_output()))

    return _least_seconds(season, 4) / days[0]


def season_days(model: Model) -> float:
    """From sowing to maturity, as the mean of the default prior."""
    runs = Members.drawn(model, site := _site(model), model.prior(), MEMBERS, 0).start()
    runs.advance(site.days)
    return float(np.mean(runs.read("maturity")))


def seconds_a_member_day(model: Model) -> float:
    """Set-up included. Only the days up to each member's own maturity are counted."""
    members = Members.drawn(model, site := _site(model), model.prior(), MEMBERS, 0)
    return _least_seconds(lambda: members.start().advance(site.days), 10) / (MEMBERS * season_days(model))


def report(names: list[str] | None = None) -> None:
    print(
        "| Model | Production | ns a member-day | PCSE WOFOST, µs a day | Times PCSE |\n|---|---|---|---|---|"
    )
    for production in reversed(PRODUCTIONS):
        peer = pcse_seconds_a_day(production)
        for name in names or (MODELS if production == "water-limited" else ["wofost"]):
            ours = seconds_a_member_day(MODELS[name]("winter_wheat", production=production))
            print(
                f"| {name} | {production} | {ours * 1e9:.1f} | {peer * 1e6:.0f} | {peer / ours:,.0f} |",
                flush=True,
            )
