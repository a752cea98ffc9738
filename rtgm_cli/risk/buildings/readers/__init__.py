"""Building types and exposure, from our tables and OpenQuake's files."""
