"""Equations and their fits, on arrays. Nothing here reads a file, prints or plots."""
