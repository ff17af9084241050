"""The environment: one compiled step behind the single and the vector form."""
