"""The environments in the forms that other RL libraries expect."""
