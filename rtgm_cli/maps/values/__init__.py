"""Design values at any positions, from the answers at the sites."""
