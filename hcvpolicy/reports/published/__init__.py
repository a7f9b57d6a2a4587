"""Each publication's results beside ours. A module here has one function, `comparison`."""
