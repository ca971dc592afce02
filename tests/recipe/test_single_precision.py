"""A recipe that 0.1.0 saved on single-precision data opens with the levels and weights that it had."""

from pathlib import Path

import numpy as np
import pandas as pd

import sgw

SAVED = Path(__file__).parent / "recipes" / "format-1-single-precision.json"
WEIGHTS = [0.5304769173, 0.5628077253, 0.4220827813, 0.4482314559, 0.4128743544, 0.4045218431]


def test_digests_levels_and_weights_are_kept():
    row = np.arange(240)
    data = pd.DataFrame(
        {
            "z": np.float32(np.where(row * row % 7 < 2, 0.3, 0)).astype(float),
            "age": np.float32(40 + row * 37 % 101 / 10),
            "hba1c": np.float32(5 + row * 11 % 15 / 10),
            "dose": np.float32([0.1, 0.3, 5.7])[row % 3],
            "wide": np.float32([0.1, 5.7])[row // 3 % 2].astype(float),
            "band": pd.Categorical(np.float32([0.3, 0.7])[row // 5 % 2]),
        }
    )
    fit = sgw.load(SAVED, data)
    assert "data_changed" not in {note.kind for note in fit.notes}
    np.testing.assert_allclose(fit.weights[:6], WEIGHTS, rtol=1e-7)
    sizes = fit.sizes()
    assert sizes.level[1:6].tolist() == ["0.1", "0.3", "5.7", "0.10000000149011612", "5.699999809265137"]
    assert (sizes.n_treated + sizes.n_control)[6:].tolist() == [112, 128, 81, 81, 78, 48, 192]
