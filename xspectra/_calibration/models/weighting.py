"""Weighting the members of a stack by their held-out errors (Breiman 1996)."""

from typing import NamedTuple

import numpy as np

_RESAMPLES = 50
# A member with less weight than this is not worth its time in each prediction.
_NEGLIGIBLE = 0.02
_BLOCK_ROWS = 4096


class Weighting(NamedTuple):
    """The members' weights, and the stack's held-out prediction for each spectrum."""

    weights: np.ndarray
    held_out: np.ndarray


def weigh_members(held_out: list[np.ndarray], y: np.ndarray, groups: np.ndarray) -> Weighting:
    """Find weights that are non-negative, sum to 1, and minimise the held-out squared error.

    They are averaged over bootstrap resamples of the groups, which are numbered from 0. Shrinking
    them toward equal weights instead would let a poor member spoil a very good one.
    """
    errors = np.stack(held_out, axis=-1) - y[:, :, None]
    count, generator = int(groups.max()) + 1, np.random.default_rng(0)
    by_resample = np.empty((_RESAMPLES, len(held_out)))
    missed = np.empty((_RESAMPLES, count), bool)
    for number in range(_RESAMPLES):
        drawn = np.bincount(generator.integers(count, size=count), minlength=count)
        weighted = (errors * np.sqrt(drawn)[groups, None, None]).reshape(-1, len(held_out))
        by_resample[number], missed[number] = _best_mixture(weighted.T @ weighted), drawn == 0

    # Drop the members of negligible weight. A resample that had only those takes the mean.
    weights = by_resample.mean(axis=0)
    is_kept = weights >= min(_NEGLIGIBLE, weights.max())
    by_resample = by_resample * is_kept + 1e-9 * weights * is_kept
    by_resample /= by_resample.sum(axis=1, keepdims=True)
    weights = by_resample.mean(axis=0)

    # Each spectrum is judged with the weights of the resamples that missed its group.
    combined = np.empty_like(y)
    for start in range(0, len(y), _BLOCK_ROWS):
        rows = slice(start, start + _BLOCK_ROWS)
        own = missed[:, groups[rows]].T @ by_resample + 1e-9 * weights
        own /= own.sum(axis=1, keepdims=True)
        combined[rows] = y[rows] + np.vecdot(errors[rows], own[:, None])
    return Weighting(weights, combined)


def _best_mixture(products: np.ndarray) -> np.ndarray:
    """Minimise wᵀ(EᵀE)w over non-negative w that sum to 1, given EᵀE."""
    from scipy.optimize import nnls

    # Scale each member's errors to length 1, so that a very poor one costs no digits.
    lengths = np.sqrt(np.maximum(np.diag(products), np.finfo(float).tiny))
    eigenvalues, vectors = np.linalg.eigh(products / np.outer(lengths, lengths))
    root = (vectors * np.sqrt(np.maximum(eigenvalues, 0) + 1e-10)).T

    # The best w is a multiple of the non-negative solution of [E; 1ᵀ] w ≈ [0; 1].
    shares = lengths.min() / lengths
    goal = np.append(np.zeros(len(root)), 1)
    weights = nnls(np.vstack([root, shares]), goal, maxiter=100 * len(root))[0] * shares
    return weights / weights.sum()
