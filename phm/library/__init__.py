"""The Python interface. The command line and the service call these same functions."""
