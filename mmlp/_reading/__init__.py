"""Files in, a Network out."""
