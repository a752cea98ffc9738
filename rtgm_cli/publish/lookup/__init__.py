"""The lookup page: its own files in `page/`, and the data that it interpolates."""
