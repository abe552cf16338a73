"""The demo's country: seeded zones, flows and files."""
