"""When things run: Dagster's definitions, and the odm command."""
