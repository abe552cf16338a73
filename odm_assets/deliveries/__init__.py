"""Finding, reading and validating drops, and the ledger of what was read."""
