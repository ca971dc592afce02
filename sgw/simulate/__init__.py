"""Data whose truth is known, and a runner that shows how well each method recovers it.

Example:
    >>> design = sgw.simulate.LiKuoLi()
    >>> result = sgw.simulate.run(design, ["logistic", "gsbps"], repetitions=3, progress=False)
    >>> result.table.shape[0]  # two methods, in the whole sample and four subgroups
    10
"""

from sgw.simulate.li import LiKuoLi
from sgw.simulate.overlap import PoorOverlap
from sgw.simulate.plasmode import Plasmode
from sgw.simulate.registry import SyntheticRegistry
from sgw.simulate.result import Simulation
from sgw.simulate.runner import run
from sgw.simulate.trial import RandomisedTrial
from sgw.simulate.yang import YangContinuous, YangSurvival

__all__ = [
    "LiKuoLi",
    "Plasmode",
    "PoorOverlap",
    "RandomisedTrial",
    "Simulation",
    "SyntheticRegistry",
    "YangContinuous",
    "YangSurvival",
    "run",
]
