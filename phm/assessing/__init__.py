"""From a case to an assessment."""
