"""Lots: units of one build and service, of which a few are sectioned to tell the life of the rest."""
