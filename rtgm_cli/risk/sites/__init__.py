"""`rtgm risk`: damage, collapse and loss for given buildings, site by site."""
