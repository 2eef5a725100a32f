"""Steps in sequence: fitting them, running them in one pass, and saving them as JSON."""
