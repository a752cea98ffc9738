"""The maps, tables and record of an edition."""
