"""The wing that assesses damage and loss."""
