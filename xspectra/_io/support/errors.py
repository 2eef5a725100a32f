"""The error that readers raise."""


class FormatError(ValueError):
    """A file is damaged, ambiguous or in no known format; the message names the file and cause."""

    __module__ = "xspectra"
