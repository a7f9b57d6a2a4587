"""Files in; validated, frozen, typed inputs out."""
