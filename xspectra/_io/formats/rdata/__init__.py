"""R's .RData and .rds files, through the rdata package."""

from ...support.format import Format
from .reader import is_rdata, read_rdata

FORMAT = Format("rdata", read_rdata, lambda head, path: is_rdata(head), (".rdata", ".rda", ".rds"))
