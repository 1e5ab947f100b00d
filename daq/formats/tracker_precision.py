"""A laser tracker's usual sigmas, for its live readings and its lists alike.

They are within what CERN and the ESRF use for the AT40x: 0.00015 to 0.0004 gon, and 0.01 to
0.05 mm plus 0 to 6 ppm.
"""

SIGMA_ANGLE_GON = 0.0003
SIGMA_DISTANCE_MM = 0.02
SIGMA_DISTANCE_PPM = 2.0
