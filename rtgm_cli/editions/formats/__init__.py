"""The file formats that rtgm writes."""
