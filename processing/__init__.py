"""The mathematics of alignment, in millimetres and radians, with no I/O.

Outside `network`, modules say `import scipy`, which loads a part only when it is first used:
the daemon reads plans with these packages, and would otherwise carry 30 MB that it never calls.
"""

from processing.errors import Refusal

__all__ = ["Refusal"]
