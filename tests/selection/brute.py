"""Each algorithm as its definition reads, on a full distance matrix."""

import numpy as np
from scipy.spatial.distance import cdist


def first_best(values):
    """The flat position of the largest value; the lowest, among those equal but for rounding."""
    return int(np.flatnonzero(np.isclose(values, np.max(values), rtol=1e-9, atol=1e-12))[0])


def standardised(x, pc):
    return np.linalg.svd(x - x.mean(axis=0), full_matrices=False)[0][:, :pc] * np.sqrt(len(x) - 1)


def grow(table, k, sets=1, group=None, init=None):
    """Kennard–Stone for one set, DUPLEX for two."""
    free, grown = list(range(len(table))), [[] for _ in range(sets)]

    def add(members, rows):
        if group is not None:
            rows = [row for row in free if group[row] in [group[picked] for picked in rows]]
        members += rows
        free[:] = [row for row in free if row not in rows]

    for number, members in enumerate(grown):
        if init is not None:
            add(members, list(init[number]))
        elif len(free) < 2:
            add(members, list(free))
        else:
            among = table[np.ix_(free, free)] - np.eye(len(free))
            low, high = divmod(first_best(among), len(free))
            add(members, [free[high], free[low]])
    while free and min(map(len, grown)) < k:
        for members in grown:
            if free and len(members) < k:
                add(members, [free[first_best(table[np.ix_(free, members)].min(axis=1))]])
    return grown


def shenkwest(scores, min_distance):
    near = cdist(scores, scores, "sqeuclidean") / scores.shape[1] < min_distance
    left, model = np.ones(len(scores), bool), []
    while (counts := near[:, left].sum(axis=1) * left).max() > 1:
        model.append(counts.argmax())
        left &= ~near[model[-1]]
    return model, np.flatnonzero(left).tolist()


def puchwein(scores, k, min_selected):
    """The samples that each loop keeps, and each loop's surplus of leverage."""
    table = cdist(scores, scores, "sqeuclidean")
    leverage = np.diag(scores @ np.linalg.inv(scores.T @ scores) @ scores.T)
    order, loops = np.argsort(-leverage.round(11), kind="stable"), []
    while True:
        limit, kept = (len(loops) + 1) * k * max(scores.shape[1] - 2, 1), []
        for row in order:
            if (table[row, kept] > limit).all():
                kept.append(row)
        if len(kept) <= min_selected:
            return loops, [np.sum(leverage[kept] - leverage.mean()) for kept in loops]
        loops.append(kept)


def honigs(x, k):
    model, bands = [], []
    for _ in range(k):
        row, band = divmod(first_best(np.abs(x)), x.shape[1])
        x = x - np.outer(x[:, band] / x[row, band], x[row])
        model.append(row)
        bands.append(band)
    return model, bands


def lloyd(x, centres, iterations):
    for _ in range(iterations):
        labels = np.array([first_best(-row) for row in cdist(x, centres)])
        if len(set(labels)) < len(centres):
            return None
        centres = np.array([x[labels == label].mean(axis=0) for label in range(len(centres))])
    return labels


def cochran(values, group, alpha, whole_group):
    from scipy.stats import f

    members = {label: np.flatnonzero(group == label).tolist() for label in dict.fromkeys(group)}
    outliers = []
    while len(tested := [rows for rows in members.values() if len(rows) > 1]) > 1:
        variances = np.array([np.var(values[rows], ddof=1) for rows in tested])
        n, r = len(tested), np.mean([len(rows) for rows in tested])
        critical = 1 / (1 + (n - 1) / f.isf(alpha / n, r - 1, (n - 1) * (r - 1)))
        if variances.max() <= critical * variances.sum():
            break
        rows = tested[first_best(variances)]
        worst = rows[first_best(np.abs(values[rows] - np.median(values[rows])))]
        for row in list(rows) if whole_group or len(rows) == 2 else [worst]:
            rows.remove(row)
            outliers.append(row)
    return sorted(outliers)
