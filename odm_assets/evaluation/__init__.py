"""Measuring the methods: planted surges, known events and back-tests."""
