"""Conversions between the units inside (mm, radians) and those of JSON (mm, gon)."""

import math

RAD_PER_GON = math.pi / 200
GON_PER_RAD = 200 / math.pi

# Glass-ceramics have more. Below it, a coefficient was given in 1/K and would scale nothing.
LEAST_EXPANSION_PPM_PER_K = 1e-3
