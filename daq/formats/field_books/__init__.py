"""The files in which the makers' instruments keep their pointings."""
