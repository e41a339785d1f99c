"""Labels on an axis, and the one place that pairs them with the vertices of a graph."""
