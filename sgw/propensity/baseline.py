"""The numbers of Table 1."""

import numpy as np

from sgw.numerics.balance import BalanceCalculator, Moments
from sgw.propensity.fitted import Fitted
from sgw.results import BalanceColumn, Baseline, SampleSizes
from sgw.support.arrays import Floats


def baseline_of(fitted: Fitted, sizes: SampleSizes, columns: tuple[BalanceColumn, ...]) -> Baseline:
    cohort = fitted.cohort
    calculator = BalanceCalculator(cohort.values, cohort.members[:, :1], cohort.z, cohort.sample_weight)
    binary = np.array([column.binary for column in columns], dtype=bool)
    people = calculator.moments(np.ones(len(cohort)))
    n = np.rint(np.where(binary, people.mean + calculator.centre, 1) * people.total).astype(int)
    later, earlier = np.transpose(sizes.design.pairs)

    def described(moments: Moments) -> list[Floats]:
        assert moments.variance is not None
        sd = np.where(binary, np.nan, np.sqrt(moments.variance))
        smd = calculator.standardise(moments.mean[later], moments.mean[earlier], None)
        return [each[:, 0] for each in (moments.mean + calculator.centre, sd, smd)]

    after = calculator.moments(fitted.weights, variance=True)
    return Baseline(sizes, columns, n[:, 0], *described(calculator.before), *described(after))
