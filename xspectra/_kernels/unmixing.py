"""Non-negative least squares for each spectrum, with or without a sum of 1.

With the endmembers in the rows of E, the abundances a minimise ‖x − Eᵀa‖². That needs only the
Gram matrix G = EEᵀ and the products b = Ex, so each spectrum is a problem of k unknowns.
"""

import numpy as np

from .jit import Scratch, fused_kernel, kernel
from .missing import present

# A Cholesky pivot under this share of its diagonal entry marks a dependent endmember.
_SMALLEST_PIVOT = 1e-14
# A gradient under this share of the problem's scale is rounding error.
_SMALLEST_GRADIENT = 1e-14
# A residual sum of squares under this share of ‖x‖² has lost digits to cancellation.
_CANCELLATION = 1e-6


def unmix(x: np.ndarray, out: np.ndarray, endmembers: np.ndarray, sum_to_one: bool) -> None:
    """Fill `out` with each spectrum's abundances, followed by the RMSE of its fit."""
    count, bands = endmembers.shape
    scratch = (
        np.empty(bands),
        np.empty((2, count, count)),
        np.empty((4, count)),
        np.zeros(bands, np.bool_),
        np.empty(count, np.intp),
    )
    _unmix(x, out, endmembers, sum_to_one, scratch)


@kernel
def _unmix(
    x: np.ndarray, out: np.ndarray, endmembers: np.ndarray, sum_to_one: bool, scratch: Scratch
) -> None:
    spectrum, matrices, vectors, finite, members = scratch
    gram, factor, products, abundance = matrices[0], matrices[1], vectors[0], vectors[1]
    count, bands = endmembers.shape
    is_solvable, used, shift = False, 0, 0.0
    for i in range(len(x)):
        # A missing band becomes 0, and so adds nothing to the products.
        changed, squares = False, 0.0
        for j in range(bands):
            known = present(x[i, j])
            changed |= known != finite[j]
            finite[j] = known
            value = np.float64(x[i, j]) if known else 0.0
            spectrum[j] = value
            squares += value * value
        # Neighbouring spectra mostly lack the same bands, and then share their Gram matrix.
        if changed:
            used, shift = _fill_gram(endmembers, finite, sum_to_one, gram)
            for m in range(count):
                members[m] = m
            is_solvable = used >= count and _factorise(gram, members, count, factor)
        if not is_solvable:
            for m in range(count + 1):
                out[i, m] = np.nan
            continue
        for m in range(count):
            total = shift
            for j in range(bands):
                total += endmembers[m, j] * spectrum[j]
            products[m] = total

        _solve_nonnegative(gram, factor, vectors, members, sum_to_one)

        # The residual sum of squares is ‖x‖² − 2aᵀb + aᵀGa, in which the shift appears once.
        residual = squares + shift
        for m in range(count):
            out[i, m] = abundance[m]
            residual -= 2 * abundance[m] * products[m]
            for n in range(count):
                residual += abundance[m] * gram[m, n] * abundance[n]
        if residual < _CANCELLATION * (squares + shift):
            residual = _residual(spectrum, endmembers, finite, abundance)
        out[i, count] = np.sqrt(residual / used)


@kernel
def _fill_gram(
    endmembers: np.ndarray, finite: np.ndarray, sum_to_one: bool, gram: np.ndarray
) -> tuple[int, float]:
    """Fill the Gram matrix over the finite bands. Return their number, and the shift.

    Where the abundances sum to 1, adding a constant to G and b changes no fit. It keeps G positive
    definite if one endmember is all zeros, as one for shade is.
    """
    count, bands = endmembers.shape
    used, trace = 0, 0.0
    for j in range(bands):
        used += finite[j]
    if not used:
        return 0, 0.0
    for m in range(count):
        for n in range(m + 1):
            total = 0.0
            for j in range(bands):
                total += endmembers[m, j] * endmembers[n, j] if finite[j] else 0.0
            gram[m, n] = gram[n, m] = total
        trace += gram[m, m]
    shift = trace / count**2 if sum_to_one else 0.0
    for m in range(count):
        for n in range(count):
            gram[m, n] += shift
    return used, shift


@fused_kernel
def _solve_nonnegative(
    gram: np.ndarray, factor: np.ndarray, vectors: np.ndarray, members: np.ndarray, sum_to_one: bool
) -> None:
    """Find the abundances by the active set method of Lawson and Hanson (1974).

    The first `size` entries of `members` are the endmembers that may be above 0.
    """
    products, abundance, trial = vectors[0], vectors[1], vectors[2]
    count = size = len(products)
    scale = 0.0
    for m in range(count):
        members[m], abundance[m] = m, 0.0
        scale = max(scale, abs(products[m]))
    # Start with every endmember free and at 0. The first steps then drop all that come out
    # negative, which is usually the answer already.
    for _ in range(10 * count + 10):
        multiplier = _solve_free(gram, factor, vectors, members, size, sum_to_one)

        # Go from the abundances toward the trial solution, as far as all stay non-negative.
        step, blocking = 1.0, -1
        for p in range(size):
            if trial[p] <= 0:
                current = abundance[members[p]]
                reach = current / (current - trial[p]) if current > 0 else 0.0
                if reach <= step:
                    step, blocking = reach, p
        kept = 0
        for p in range(size):
            m = members[p]
            abundance[m] += step * (trial[p] - abundance[m])
            if p == blocking or (trial[p] <= 0 and abundance[m] <= 0):
                abundance[m] = 0.0
            else:
                members[kept] = m
                kept += 1
        size = kept
        if blocking >= 0:
            continue

        # Free the endmember that would lower the error fastest, or stop if none would.
        best, steepest = -1, _SMALLEST_GRADIENT * scale
        for m in range(count):
            if abundance[m] == 0:
                gradient = products[m] - multiplier
                for n in range(count):
                    gradient -= gram[m, n] * abundance[n]
                if gradient > steepest:
                    best, steepest = m, gradient
        if best < 0:
            return
        members[size] = best
        size += 1


@fused_kernel
def _solve_free(
    gram: np.ndarray,
    factor: np.ndarray,
    vectors: np.ndarray,
    members: np.ndarray,
    size: int,
    sum_to_one: bool,
) -> float:
    """Solve Ga = b − λ for the free endmembers, into ``vectors[2]``, and return λ.

    The Lagrange multiplier λ makes the sum 1. Without that constraint it is 0.
    """
    products, trial, ones = vectors[0], vectors[2], vectors[3]
    _factorise(gram, members, size, factor)
    # Forward substitution: u = L⁻¹b and v = L⁻¹1.
    uv = vv = 0.0
    for p in range(size):
        u, v = products[members[p]], 1.0
        for q in range(p):
            u -= factor[p, q] * trial[q]
            v -= factor[p, q] * ones[q]
        trial[p], ones[p] = u * factor[p, p], v * factor[p, p]
        uv += trial[p] * ones[p]
        vv += ones[p] * ones[p]
    multiplier = (uv - 1) / vv if sum_to_one else 0.0
    # Back substitution: a = L⁻ᵀ(u − λv).
    for p in range(size - 1, -1, -1):
        total = trial[p] - multiplier * ones[p]
        for q in range(p + 1, size):
            total -= factor[q, p] * trial[q]
        trial[p] = total * factor[p, p]
    return multiplier


@fused_kernel
def _factorise(gram: np.ndarray, members: np.ndarray, size: int, factor: np.ndarray) -> bool:
    """Fill the Cholesky factor L of G for these members, and say whether they are independent.

    The diagonal holds reciprocals, since it is only ever divided by.
    """
    for p in range(size):
        for q in range(p + 1):
            total = gram[members[p], members[q]]
            for r in range(q):
                total -= factor[p, r] * factor[q, r]
            if q < p:
                factor[p, q] = total * factor[q, q]
            elif total > _SMALLEST_PIVOT * gram[members[p], members[p]]:
                factor[p, p] = 1 / np.sqrt(total)
            else:
                return False
    return True


@kernel
def _residual(
    spectrum: np.ndarray, endmembers: np.ndarray, finite: np.ndarray, abundance: np.ndarray
) -> float:
    """Return the residual sum of squares from direct differences. Overwrites `spectrum`."""
    count, bands = endmembers.shape
    for m in range(count):
        share = abundance[m]
        for j in range(bands):
            spectrum[j] -= share * endmembers[m, j]
    total = 0.0
    for j in range(bands):
        total += spectrum[j] * spectrum[j] if finite[j] else 0.0
    return total
