"""From checked rows to the policies and lives that the engine values together."""
