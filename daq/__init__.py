"""The acquisition daemon and the `daq` command. Its modules are internal: see docs/python.md."""

__version__ = "0.1.0"
__all__ = ["__version__"]
