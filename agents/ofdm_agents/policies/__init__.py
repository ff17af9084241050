"""What the learned policies of both environments share."""
