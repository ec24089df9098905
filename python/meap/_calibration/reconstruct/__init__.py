"""From a test antenna's data to its pattern."""
