"""Finding spectra in a grid of cells, whichever format holds it."""
