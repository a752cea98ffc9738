"""The scenario behind the deterministic cap."""
