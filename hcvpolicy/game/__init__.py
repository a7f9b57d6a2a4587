"""The pricing game. Its rules see only a table of outcomes by policy."""
