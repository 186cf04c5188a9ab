"""Cracks in sections through solder joints."""
