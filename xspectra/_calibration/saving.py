"""The saved form of a calibration."""


def open_calibration(path: str) -> None:
    raise NotImplementedError
