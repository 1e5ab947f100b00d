"""What moved between two epochs of a network, by the Hannover congruence test.

`pairing` lays two adjustments on each other, `congruence` tests their difference, and
`comparison` chooses the stable points and gives the displacements in their datum.
"""

__all__: list[str] = []
