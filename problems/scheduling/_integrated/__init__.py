"""Plans of vehicles and duties, and the search for them."""
