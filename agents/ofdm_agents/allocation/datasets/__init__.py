"""How this environment's demonstrations are recorded and replayed."""
