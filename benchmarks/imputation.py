"""Multiple imputation with fits and effects, against R's mice with glm. Times are CPU time."""

import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import sgw
from benchmarks.timing import Finding, race

IMPUTATIONS, REPEATS = 20, 3
NUMBERS = ["age", "smokeintensity", "smokeyrs", "wt71", "ht", "cholesterol"]
COVARIATES, SUBGROUPS = [*NUMBERS, "education", "exercise", "active"], ["sex", "race"]


def nhefs_with_gaps() -> pd.DataFrame:
    """Besides its own gaps in cholesterol, three columns lose 10 to 30% of their values, more with age."""
    data = sgw.datasets.nhefs()[["qsmk", "wt82_71", *COVARIATES, *SUBGROUPS]]
    random, chance = np.random.default_rng(0), 0.1 + 0.2 * data.age.rank(pct=True)
    lossy = ("wt71", "smokeintensity", "exercise")
    return data.assign(**{name: data[name].mask(random.random(len(data)) < chance) for name in lossy})


def _ours(data: pd.DataFrame) -> tuple[float, pd.DataFrame]:
    start, missing = time.process_time(), sgw.Impute(IMPUTATIONS, auxiliary=["wt82_71"])
    study = sgw.Study(data, "qsmk", COVARIATES, SUBGROUPS, missing=missing, progress=False)
    table = study.fit("logistic", progress=False).effects("wt82_71", variance="robust", progress=False).table
    return time.process_time() - start, table


def _theirs(data: pd.DataFrame) -> tuple[float, pd.DataFrame] | tuple[None, None]:
    if not shutil.which("Rscript"):
        return None, None
    if subprocess.run(["Rscript", "-e", "library(mice); library(nnet)"], capture_output=True).returncode:
        return None, None
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(Path(folder, "data.csv"), index=False)
        script = Path(__file__).with_name("imputation.R")
        command = ["Rscript", str(script), folder, str(IMPUTATIONS), str(REPEATS)]
        seconds = subprocess.run(command, capture_output=True, check=True, text=True).stdout
        return float(seconds), pd.read_csv(Path(folder, "effects.csv"), index_col="level")


def imputation() -> Iterator[Finding]:
    data = nhefs_with_gaps()
    runs = [_ours(data) for _ in range(REPEATS)]
    ours, table = statistics.median(seconds for seconds, _ in runs), runs[0][1].set_index("level")
    theirs, pooled = _theirs(data)
    # The imputations are random and their models differ, so the estimates cannot be equal.
    gap = 0.0 if pooled is None else ((table.estimate - pooled.estimate).abs() / table.se).max(skipna=False)
    work = f"{IMPUTATIONS} imputations of NHEFS, with fits and effects"
    yield race(work, ours, "mice + `glm`", theirs, 5, f"estimates are within {gap:.2f} SE", gap < 0.5)
