"""Training by PPO, behaviour cloning or DAgger, in rounds that can be resumed."""
