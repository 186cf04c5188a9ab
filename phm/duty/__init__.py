"""Cycles, storage, mixes and logs, as the heat and the fatigue that they bring."""
