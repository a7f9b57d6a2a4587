"""Results in; terminal tables, figures and files out."""
