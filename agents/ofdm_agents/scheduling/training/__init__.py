"""How this environment's policy is trained."""
