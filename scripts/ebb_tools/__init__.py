"""The modules of ebb-sweep and ebb-timeline. They use Python's standard library alone."""
