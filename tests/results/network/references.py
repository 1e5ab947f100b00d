"""The outside networks, and the expected results that come without a file."""

GAMA_NETWORKS = [
    "baumann",
    "hall",
    "heights-ccw",
    "k06-scale-bars",
    "metro-fixed",
    "metro-free",
    "site-two-face",
    "tetrahedron-dms",
]
# From a general least-squares solver, levelled or not: dof, sigma0, points 101 and 204, and S3.
K06 = {
    True: (
        185,
        1.163065,
        (3006.8415, 2502.1642, 1175.2448),
        (-3693.0939, 1317.7504, 242.7353),
        (-65.4239, 3748.5533, 72.5701),
    ),
    False: (
        179,
        1.156680,
        (3006.8332, 2502.1550, 1175.2566),
        (-3693.0927, 1317.7504, 242.7204),
        (-65.4224, 3748.5531, 72.5901),
    ),
}
