"""The stochastic engine. docs/agents.md states its daily model."""
