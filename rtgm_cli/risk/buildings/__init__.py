"""Building types: their damage, repair costs and scores."""
