"""The accessor's calibration methods."""


class CalibrationMethods:
    """Every method that fits a model, or predicts with one."""
