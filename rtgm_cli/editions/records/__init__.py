"""What an edition records of how it was made."""
