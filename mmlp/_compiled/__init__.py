"""What compiled code is built from. All use of numba's insides is here."""
