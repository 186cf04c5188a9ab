"""Lots and their units.

A lot's life is worked out once, as an edition, and each unit's figures are looked up in that.
"""
