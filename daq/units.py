"""Conversions between the units inside (mm, radians) and those of JSON (mm, gon)."""

import math

RAD_PER_GON = math.pi / 200
GON_PER_RAD = 200 / math.pi
