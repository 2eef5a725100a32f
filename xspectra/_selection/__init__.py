"""Sample selection: a file per algorithm, and the Selection."""
