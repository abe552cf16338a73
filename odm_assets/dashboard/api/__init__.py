"""The HTTP API under /api/v1, which the page itself uses."""
