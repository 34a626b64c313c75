"""What the hybrid algorithms add to the generational engine."""
