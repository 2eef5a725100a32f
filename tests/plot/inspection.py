"""Reading back what a plot shows, and what it cost."""

import io
import re

import dask.array as da
import matplotlib
import numpy as np

import xspectra as xs


def legend_texts(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def rendered_texts(ax):
    """Each string that the renderer draws whole; mathtext comes out in pieces instead."""
    out = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        ax.figure.savefig(out, format="svg")
    texts = re.findall(r"<text[^>]*>([^<]*)</text>", out.getvalue())
    return [text.replace("\N{ZERO WIDTH SPACE}", "") for text in texts]


def watched_cube(shape, chunks):
    """A lazy cube, and the list to which each chunk adds its place when it is read."""
    reads = []

    def read(block_info=None):
        info = block_info[None]
        reads.append(info["chunk-location"])
        return np.random.default_rng(info["chunk-location"]).random(info["chunk-shape"], "f4")

    layout = da.core.normalize_chunks(chunks, shape)
    values = da.map_blocks(read, chunks=layout, meta=np.empty((0, 0, 0), "f4"))
    return xs.spectra(values, np.linspace(400, 700, shape[-1]), units="nm"), reads
