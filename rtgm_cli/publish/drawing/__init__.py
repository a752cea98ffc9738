"""The drawing that all figures share, without pyplot or a display."""
