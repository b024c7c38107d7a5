"""What the transit problems have in common, and users do not need."""
