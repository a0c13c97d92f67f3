"""The result folder, and the conditions that are stored with each run."""
