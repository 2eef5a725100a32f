"""Making one instrument's spectra look like another's."""

from .step import Methods, Result


class TransferMethods(Methods[Result]):
    pass
