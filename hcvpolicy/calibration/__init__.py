"""Fitting scenarios to targets, and checking one model against the other."""
