"""A reader for each format: bytes become named arrays, with no thought of what they mean."""
