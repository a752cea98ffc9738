"""What to compute, with every problem found before any work."""
