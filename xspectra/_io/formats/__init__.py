"""A file or folder per format. No format imports another."""
