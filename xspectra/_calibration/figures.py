"""The figures of merit, which say how well predictions agree with reference values."""

import numpy as np
import pandas as pd


def figures_of_merit(name: str, observed: np.ndarray, predicted: np.ndarray) -> pd.Series:
    """Compute the figures of `Calibration.score`, from the samples that have both values."""
    has_both = np.isfinite(observed) & np.isfinite(predicted)
    if not has_both.any():
        raise ValueError(
            f"No spectrum has both a known value ({np.isfinite(observed).sum()} do) and all bands "
            f"that the model needs ({np.isfinite(predicted).sum()} do), so none can be scored."
        )
    y, y_hat = pd.Series(observed[has_both]), pd.Series(predicted[has_both], dtype=np.float64)
    errors = y_hat - y
    rmse = np.sqrt(np.mean(errors.to_numpy() ** 2))
    centred = y_hat - y_hat.mean()

    # A single sample or a perfect fit divides by zero, which gives NaN or infinity.
    with np.errstate(divide="ignore", invalid="ignore"):
        figures = {
            "n": len(y),
            "rmse": rmse,
            "bias": errors.mean(),
            # The standard error of prediction is the sd of the errors about their mean.
            "sep": errors.std(),
            # This is the least-squares slope of observed on predicted.
            "slope": np.divide(centred @ (y - y.mean()), centred @ centred),
            "r2": 1 - rmse**2 / (y.var(ddof=0) or np.nan),
            # These are the ratios of performance to deviation and to interquartile distance.
            "rpd": y.std() / rmse,
            "rpiq": (y.quantile(0.75) - y.quantile(0.25)) / rmse,
        }
    return pd.Series(figures, dtype=np.float64, name=name)
