"""Events, functional areas and roll-ups from flows."""
