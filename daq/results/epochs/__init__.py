"""Two epochs of a network compared: what moved, how far, and how surely."""
