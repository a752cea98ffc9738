"""The disk: paths, archives, checksums and safe writing."""
