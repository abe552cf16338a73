"""The array store, the database, and the workers that share them."""
