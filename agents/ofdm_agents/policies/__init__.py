"""What the learned policies of all environments share."""
