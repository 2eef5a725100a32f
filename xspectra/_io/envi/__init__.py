"""ENVI cubes and spectral libraries: a text header beside a raw data file."""
