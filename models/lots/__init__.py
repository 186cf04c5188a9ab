"""The life of a lot of like units, from its sectioned samples, its failures and its survivors."""
