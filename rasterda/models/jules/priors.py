"""JULES-crop's named priors."""

from collections.abc import Collection

from rasterda.models.contract import Setup
from rasterda.models.priors import factor, field_prior
from rasterda.priors import Prior

SEVEN = ("alpha", "neff", "fd", "mu", "nu", "gamma", "delta")
_SOURCE = "Pinnington et al. (2020), section 2.4.2"
_ONE_ANALYSIS = {"members": 50, "iterations": 1, "model_error": 0.0, "persistence": 0.0}
SETUPS = {"paper": Setup("4denvar", "paper", _ONE_ANALYSIS, _SOURCE)}
PAPER = dict.fromkeys(SEVEN, Prior("normal", 1.0, 0.25, relative=True, source=_SOURCE))


def default_prior(kind: str | None, given: Collection[str]) -> dict[str, Prior]:
    """A value that the user has set stays the centre of its entry."""
    health = 1.0 if "growth_limit" in given else 0.9
    seedlings = 1.5 if kind == "maize" and "initial_carbon" not in given else 1.0
    return field_prior(
        given,
        tt_veg=(0.10, "cultivars differ by a week or two in anthesis"),
        tt_rep=(0.08, "cultivars differ by some days in grain filling"),
        gamma=(0.15, "leaf thickness varies with cultivar and nitrogen"),
        mu=(0.5, "leaf life varies with cultivar, nitrogen and disease"),
        RDMCR=(0.2, "compaction and subsoil"),
    ) | {
        "growth_limit": factor(
            0.12, "the leaves' values are those of a crop without pests or disease", health
        ),
        "initial_carbon": factor(0.7, "seed rate and establishment", seedlings),
        "alpha3": Prior("normal", sd=0.3, source="the young crop's share to leaves varies by a fifth"),
        "beta3": Prior("normal", sd=0.8, source="stress ends the growth of leaves early"),
    }
