"""Discounting, net benefit, the ICER frontier and the value of information."""
