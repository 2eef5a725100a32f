"""Readers and writers: the formats, what they share, and opening any source."""
