"""Arithmetic only. Nothing here imports Django or reads a clock."""
