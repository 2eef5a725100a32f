"""Sending small data down the paths that only large data takes."""

import contextlib

import pytest

from xspectra._space import farthest, greedy, points, scores


@contextlib.contextmanager
def forced_shortcuts(rows=40):
    """Hold only `rows` rows at once, and keep no scores."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(points.Points, "capacity", rows)
        patch.setattr(scores, "_FEW_SCORES", 0)
        patch.setattr(greedy, "_POOL_ROWS", rows)
        patch.setattr(greedy, "_POOL_VALUES", 0)
        patch.setattr(farthest, "_FEW", 4)
        patch.setattr(farthest, "_ANCHORS", 4)
        patch.setattr(farthest, "_BLOCK_ROWS", rows // 5 + 2)
        patch.setattr(farthest, "_BLOCK_COLUMNS", rows // 3 + 2)
        yield
