"""Readers and writers of the files that crews bring and take away."""
