"""Known laws in, the best paths and a proof out."""
