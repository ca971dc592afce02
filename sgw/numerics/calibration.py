"""Calibration: the least change to some weights that gives them stated totals, by raking."""

from typing import NamedTuple

import numpy as np

from sgw.numerics.design_matrix import DesignMatrix
from sgw.numerics.losses import Balancing
from sgw.numerics.newton import minimise
from sgw.support.arrays import Bools, Floats


class Calibration(NamedTuple):
    factor: Floats  # to multiply the weights by; 1 where a weight is 0
    solved: bool


def calibrate(
    design: DesignMatrix,
    weights: Floats,
    target: Floats,
    *,
    penalty: Floats | None = None,
) -> Calibration:
    """Factors exp(design · λ) with which `weights` give every term the total that `target` gives it.

    To calibrate one arm, set the weights of the other rows to 0. A term with a `penalty` misses its total by
    penalty × λ, so the weights' scale matters there. If no factors can reach the totals, all are 1.
    """
    everyone = np.ones(len(weights))
    loss = Balancing(odds=weights, own=-target)
    solution = minimise(design, loss, everyone > 0, everyone, penalty=penalty)
    if not solution.solved:
        return Calibration(everyone, False)
    return Calibration(np.exp(np.where(weights > 0, -solution.eta, 0)), True)


def match_totals(
    design: DesignMatrix, z: Bools, weights: Floats, sizes: Floats, penalty: Floats
) -> tuple[Floats, bool]:
    """Factors with which each arm's total in every group is that of `sizes`, and the arms stay balanced.

    Feature 0 of `design` is the intercept, and `penalty` is the ridge under which `weights` balance its
    terms. Also returns whether it took a ridge on more terms than that.
    """
    if (design.groups.sum(axis=1) == 1).all():
        # A constant for each arm of each group changes no mean inside it.
        group = design.groups.argmax(axis=1)
        cell = 2 * group + z
        return np.bincount(group, sizes)[group] / np.bincount(cell, weights)[cell], False

    # Where groups overlap, one's factor upsets the balance in another. So rake both arms together, and then
    # bring each to the means that they have together. The sample's own means would upset other balance more.
    slopes = design.feature != 0
    common = calibrate(design.select(np.flatnonzero(~slopes)), weights / 2, sizes).factor
    raked = weights * common
    mildest_first = [penalty * slopes, penalty, np.maximum(penalty, slopes), np.maximum(penalty, 1)]
    for ridge in mildest_first:
        treated, control = (calibrate(design, raked * arm, raked / 2, penalty=ridge) for arm in (z, ~z))
        if treated.solved and control.solved:
            return common * treated.factor * control.factor, bool((ridge > penalty).any())
    return common, True
