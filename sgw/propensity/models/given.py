"""Scores that the user computed elsewhere."""

import numpy as np

from sgw.data.columns import first_row, numbers
from sgw.data.frames import column
from sgw.propensity.models.learning import finite_logit
from sgw.propensity.scores import Request, Scores
from sgw.support.errors import InputError
from sgw.support.formatting import counted
from sgw.support.notes import legacy


def fit_given(request: Request) -> Scores:
    cohort, name = request.cohort, request.options["column"]
    if name is None:
        raise InputError("'scores' needs column=, the name of the column that holds the propensity scores.")
    values = column(request.frame, name).iloc[cohort.rows]
    scores = numbers(values)
    if (bad := ~((scores >= 0) & (scores <= 1))).any():
        raise InputError(
            f"The scores in {name!r} must be probabilities, but {counted(int(bad.sum()), 'row')} "
            "are missing or "
            f"outside 0 to 1, such as {first_row(values, bad)}. Correct or remove those rows."
        )
    notes = []
    treated, control = (
        np.average(scores[arm], weights=cohort.sample_weight[arm]) for arm in (cohort.z, ~cohort.z)
    )
    if treated < control - 1e-9:
        text = (
            f"The scores in {name!r} are lower among the treated ({treated:.2f}) than among controls "
            f"({control:.2f}). "
            f"They must be the probability of {cohort.roles.treatment} = {cohort.treated_name}."
        )
        notes.append(legacy(text, warning=True))
    return Scores(finite_logit(scores), notes=tuple(notes))
