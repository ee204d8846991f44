"""Proves neural-network controlled systems safe, or finds a trajectory that is not.

    spec = nncs.load("pendulum.nncs")
    result = spec.verify(networks={"policy": module}, timeout=10)
    result.verdict
"""

from nncs import _core
from nncs.convert import convert
from nncs.errors import Error, InputError, SpecWarning
from nncs.limits import Limit
from nncs.maps import Map, Regions, Shares, SpecMap
from nncs.networks import Export, Network
from nncs.results import Boxes, Counterexample, Invariant, Result, Seconds, SpecResult, Verdict
from nncs.simulations import Simulation
from nncs.spec import Spec, compile, load

__version__ = _core.VERSION

__all__ = [
    "Boxes", "Counterexample", "Error", "Export", "InputError", "Invariant", "Limit", "Map", "Network",
    "Regions", "Result", "Seconds", "Shares", "Simulation", "Spec", "SpecMap", "SpecResult", "SpecWarning",
    "Verdict", "compile", "convert", "load",
]
