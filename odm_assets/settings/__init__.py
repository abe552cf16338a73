"""Settings, one module a subject. Nothing here imports the rest of odm but its errors and stamps."""
