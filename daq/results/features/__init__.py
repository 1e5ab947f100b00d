"""Fits and probing strategies as JSON documents and as reports for people."""
