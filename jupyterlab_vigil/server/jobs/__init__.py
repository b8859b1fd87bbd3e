"""Jobs in memory, and their numbered changes."""
