"""What moves the answer, and how sure it is."""
