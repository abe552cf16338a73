"""Numbered migrations, read as package data."""
