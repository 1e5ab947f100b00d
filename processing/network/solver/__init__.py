"""Sparse least squares for a network whose unknowns come in blocks of three.

The blocks are the marks' coordinates, then the set-ups' small turns in their own frames.
"""
