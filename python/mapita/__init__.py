"""Exact MAP, MPE and marginals for probabilistic logic programs and Bayesian networks.

Start with `load`, `parse` or `network`, which give a `Model`.
"""

from ._bundle import version as _version
from ._diagnosis import Influence, Information, Sensitivity
from ._display import Drawing, Ranking
from ._errors import Error, ImpossibleEvidence, LimitReached, ModelWarning
from ._layer import Layer
from ._loading import load, network, parse
from ._model import Model
from ._prepared import Prepared
from ._requests import Goal
from ._results import Explanations, Fit, Interval, Probabilities, State, Strategy

__version__ = _version()
__all__ = [
    "Drawing",
    "Error",
    "Explanations",
    "Fit",
    "Goal",
    "ImpossibleEvidence",
    "Influence",
    "Information",
    "Interval",
    "Layer",
    "LimitReached",
    "Model",
    "ModelWarning",
    "Prepared",
    "Probabilities",
    "Sensitivity",
    "Ranking",
    "State",
    "Strategy",
    "load",
    "network",
    "parse",
]

# Pickles name a class by its module, and must outlive the private ones.
for _name in __all__:
    globals()[_name].__module__ = __name__
