"""Tables with a row for each level, or for each interaction."""

from typing import Any

import numpy as np
import pandas as pd

from sgw.data.cohort import Cohort
from sgw.propensity.fitted import Fitted
from sgw.support.arrays import Ints


def keyed(cohort: Cohort, columns: dict[str, Any], positions: Ints | slice = slice(None)) -> pd.DataFrame:
    """A table that starts with `subgroup` and `level`, for all levels or for those at `places`."""
    keys = np.array(cohort.levels, dtype=object)[positions]
    return pd.DataFrame({"subgroup": keys[:, 0], "level": keys[:, 1], **columns})


def sizes_table(fitted: Fitted) -> pd.DataFrame:
    sizes = fitted.sizes
    columns = {
        "n_treated": sizes.n[1],
        "n_control": sizes.n[0],
        "ess_treated": sizes.ess[1],
        "ess_control": sizes.ess[0],
        "variance_inflation": sizes.variance_inflation,
        "max_weight_share": np.fmax(*sizes.largest_share),
    }
    return fitted.memo.get("sizes", lambda: keyed(fitted.cohort, columns))


def trimmed_table(fitted: Fitted) -> pd.DataFrame:
    whole = fitted.whole
    control, treated = (whole.members[arm].sum(axis=0) for arm in (~whole.z, whole.z))
    kept_control, kept_treated = fitted.sizes.n
    columns = {
        "trimmed_treated": treated - kept_treated,
        "trimmed_control": control - kept_control,
        "kept_treated": kept_treated,
        "kept_control": kept_control,
    }
    return keyed(whole, columns)


def terms_table(fitted: Fitted) -> pd.DataFrame:
    cohort, terms = fitted.cohort, fitted.scores.terms
    columns = {
        "covariate": np.array([cohort.columns[term.column].name for term in terms], dtype=object),
        "source": np.array([term.source for term in terms], dtype=object),
    }
    return keyed(cohort, columns, np.array([term.level for term in terms], dtype=np.intp))
