"""Screening and treatment of birth cohorts under a yearly budget, after Li (2015)."""
