"""The built-in methods by their name in a run file."""

from rasterda.methods.base import Method
from rasterda.methods.enkf import EnKF
from rasterda.methods.fourdenvar import FourDEnVar
from rasterda.methods.importance import Importance
from rasterda.methods.insertion import Insertion
from rasterda.methods.open_loop import EnsembleMean, Standard
from rasterda.methods.weighted_mean import WeightedMean

_ALL: list[type[Method]] = [Standard, EnsembleMean, WeightedMean, Importance, EnKF, FourDEnVar, Insertion]
METHODS = {method.name: method for method in _ALL}
DEFAULT_METHOD = Importance.name
