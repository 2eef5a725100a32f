"""Readers and writers: a file per format, and one table that detects formats."""
