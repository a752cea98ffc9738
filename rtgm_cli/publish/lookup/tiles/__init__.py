"""The tiles of values that the page loads."""
