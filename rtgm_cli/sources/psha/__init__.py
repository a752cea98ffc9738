"""Seismic sources and ground-motion models to mean hazard curves."""
