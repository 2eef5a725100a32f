"""From paths, folders and streams to spectra."""
