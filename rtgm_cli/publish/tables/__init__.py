"""`rtgm table`: an edition's values by town or by district."""
