"""Plots. matplotlib is an extra, so it is imported only once something is drawn."""
