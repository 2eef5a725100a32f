"""What an array means: its axis, units and values, and whether two sets of bands match."""
