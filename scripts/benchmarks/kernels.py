"""Each model's time a member-day beside PCSE's, on one core."""

import multiprocessing
import time
from collections.abc import Callable, Mapping

import numpy as np
from benchmarks.synthetic import SOWING, weather
from pcse_peer import make_case, pcse_weather, start_pcse

from rasterda.engine.area import Drivers, one_site
from rasterda.methods.members import Members, Probe
from rasterda.models.catalogue import MODELS
from rasterda.models.contract import PRODUCTIONS, Model
from rasterda.priors import Prior
from rasterda.site import Site

MEMBERS, ROUNDS = 2048, 15


def _site(model: Model) -> Site:
    return one_site(Drivers(model, weather(), SOWING), None, 0)


def _seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def pcse_timer(production: str) -> Callable[[], float]:
    """Each call runs a season, and gives the CPU seconds a day."""
    model = MODELS["wofost"]("winter_wheat")
    case = make_case(model, _site(model))
    provider, days = pcse_weather(case), []

    def season() -> None:
        engine = start_pcse(case, production, provider)
        engine.run_till_terminate()
        days.append(len(engine.get_output()))

    return lambda: _seconds(season) / days[-1]


def season_days(members: Members) -> float:
    """From sowing to maturity, as the members' mean."""
    return float(members.trace([Probe(members.site.days, "maturity")]).mean())


def drawn(model: Model, prior: Mapping[str, Prior]) -> Members:
    return Members.drawn(model, _site(model), prior, MEMBERS, 0)


def our_timer(members: Members) -> Callable[[], float]:
    """Set-up is included. Only the days up to each member's own maturity are counted."""
    member_days = len(members) * season_days(members)
    return lambda: _seconds(lambda: members.start().advance(members.site.days)) / member_days


def second_core_gain(rounds: int) -> float:
    """What the machine itself allows: the kernel in two separate processes against one."""
    model = MODELS["wofost"]()
    timer = our_timer(drawn(model, model.prior()))

    def wall(count: int) -> float:
        context, start = multiprocessing.get_context("fork"), time.perf_counter()
        processes = [context.Process(target=lambda: [timer() for _ in range(200)]) for _ in range(count)]
        for process in processes:
            process.start()
        for process in processes:
            process.join()
        return time.perf_counter() - start

    alone, together = np.min([(wall(1), wall(2)) for _ in range(rounds)], axis=0)
    return 2 * alone / together


def report() -> None:
    """The peers take turns, and each one's best time counts, since a shared machine's speed drifts."""
    print("| Model | Production | Members vary in | ns a member-day | PCSE, µs a day | Times PCSE |")
    print("|---|---|---|---|---|---|")
    plain = dict.fromkeys(("SPAN", "TDWI", "RGRLAI", "CVL", "CVS"), Prior("normal", sd=0.1, relative=True))
    for production in reversed(PRODUCTIONS):
        timers = {
            ("wofost", "five parameters"): our_timer(drawn(MODELS["wofost"](production=production), plain))
        }
        for name in MODELS if production == "water-limited" else ["wofost"]:
            model = MODELS[name]("winter_wheat", production=production)
            timers[name, "the default prior"] = our_timer(drawn(model, model.prior()))
        peer = pcse_timer(production)
        theirs, *ours = np.min(
            [[timer() for timer in (peer, *timers.values())] for _ in range(ROUNDS)], axis=0
        )
        for (name, varied), best in zip(timers, ours):
            figures = f"{best * 1e9:.1f} | {theirs * 1e6:.0f} | {theirs / best:,.0f}"
            print(f"| {name} | {production} | {varied} | {figures} |")
