"""The fitted model."""


class Calibration:
    """Not built yet."""
