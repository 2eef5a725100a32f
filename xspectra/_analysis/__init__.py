"""What turns spectra into a Dataset of results."""
