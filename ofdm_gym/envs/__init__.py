"""What both environments share: Gymnasium's single and vector interfaces, and rendering."""
