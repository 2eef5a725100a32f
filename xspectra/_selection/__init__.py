"""Sample selection: the score space, a file per algorithm, and the Selection."""
