"""Scores that the user computed elsewhere."""

import numpy as np

from sgw.data.columns import first_row, numbers
from sgw.data.frames import column
from sgw.propensity.models.learning import finite_logit
from sgw.propensity.scores import Request, Scores
from sgw.support.errors import InputError
from sgw.support.formatting import counted
from sgw.support.notes import Note
from sgw.support.wording import Remedy, column_named


def fit_given(request: Request) -> Scores:
    cohort, name = request.cohort, request.options["column"]
    if name is None:
        raise InputError(
            "Given scores need the column that holds them.",
            Remedy("Name it with column=.", explorer="Choose it under “The column of scores”."),
        )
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
        notes.append(
            Note(
                "reversed_scores",
                "The scores in {column} are lower among the treated ({treated:.2f}) than among controls "
                "({control:.2f}). They must be the probability of {treatment} = {arm}.",
                warning=True,
                column=column_named(name),
                treated=treated,
                control=control,
                treatment=cohort.roles.treatment,
                arm=cohort.treated_name,
            )
        )
    return Scores(finite_logit(scores), notes=tuple(notes))
