"""Measurements: reading them as people save them, comparing them, and fitting them."""
