"""Spectra as points: rows, components, distances and neighbours."""
