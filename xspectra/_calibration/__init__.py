"""Models from spectra to a property: fitting, validating, saving and predicting."""
