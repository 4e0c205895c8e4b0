"""The detectors. Each module has a `METHOD`, a `method.Method`."""
