"""Reading and writing signals and graphs in the formats that people have."""
