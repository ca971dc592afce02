"""The bias that may be left when the data chose which interactions to leave out.

Many weak interactions each escape the lasso, and together they can shift a level's estimate by as much
as its standard error. A variance that takes the chosen terms as given knows nothing of that.
"""

import numpy as np

from sgw.estimation.estimators import Estimator, LevelResult
from sgw.numerics.algebra import generalised_inverse
from sgw.numerics.equations import Regression
from sgw.numerics.inference import by_cluster
from sgw.propensity.basis import basis_of
from sgw.propensity.fitted import Fitted
from sgw.support.arrays import Floats


def chose_its_terms(fitted: Fitted) -> bool:
    plan = fitted.plan
    return plan.strata is None and (plan.method_name == "post_lasso" or plan.option("max_asmd") is not None)


def leftover_bias(estimator: Estimator, results: dict[int, LevelResult]) -> Floats:
    """How far each estimate would move if its level had every interaction, less what chance explains.

    The move is one Newton step of the level's own logistic regression.
    """
    cohort, equations = estimator.fitted.cohort, estimator.fitted.scores.equations
    assert isinstance(equations, Regression)
    main = basis_of(cohort).main
    response = np.zeros((len(cohort.levels), len(cohort)))  # of the estimate to each row's residual
    for position, result in results.items():
        if position:
            sensitivity = np.zeros(len(cohort))
            sensitivity[result.rows] = estimator.sensitivity(result)
            rows = np.flatnonzero(cohort.members[:, position])
            own = main.within(rows, np.arange(main.size))
            inverse = generalised_inverse(own.gram(equations.curvature[rows]))
            response[position, rows] = own.predict(inverse @ own.score(sensitivity[rows]))
    move = response @ equations.residual
    influence = response * equations.residual - equations.pass_on(response * equations.curvature)
    chance = (by_cluster(influence, cohort.cluster) ** 2).sum(axis=1)
    return np.sign(move) * np.sqrt(np.maximum(move**2 - chance, 0))
