"""What all environments share: the registry, scenarios, Gymnasium's interfaces and rendering."""
