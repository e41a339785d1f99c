"""Graph files: edge lists, matrices, GraphML and coordinates."""
