"""How well predictions agree with known values."""

import numpy as np
import pandas as pd


def figures_of_merit(name: str, observed: np.ndarray, estimates: np.ndarray) -> pd.Series:
    both = np.isfinite(observed) & np.isfinite(estimates)
    if not both.any():
        raise ValueError(
            f"No spectrum has both a known value ({np.isfinite(observed).sum()} do) and all bands "
            f"that the model needs ({np.isfinite(estimates).sum()} do), so none can be scored."
        )
    known, estimated = pd.Series(observed[both]), pd.Series(estimates[both], dtype=np.float64)
    errors = estimated - known
    rmse = np.sqrt(np.mean(errors.to_numpy() ** 2))
    deviations = estimated - estimated.mean()
    with np.errstate(divide="ignore", invalid="ignore"):
        figures = {
            "n": len(known),
            "rmse": rmse,
            "bias": errors.mean(),
            "sep": errors.std(),
            "slope": np.divide(deviations @ (known - known.mean()), deviations @ deviations),
            "r2": 1 - rmse**2 / (known.var(ddof=0) or np.nan),
            "rpd": known.std() / rmse,
            "rpiq": (known.quantile(0.75) - known.quantile(0.25)) / rmse,
        }
    return pd.Series(figures, dtype=np.float64, name=name)
