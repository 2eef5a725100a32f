"""A file for each model. All follow the protocol in `protocol.py`."""
