"""The geometry of a beam line: its elements, their neighbours and a smooth curve through them."""

__all__: list[str] = []
