"""OpenQuake's exports."""
