"""The compartmental model: flows, time stepping and the absorbing chain."""
