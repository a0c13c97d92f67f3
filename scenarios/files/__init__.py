"""Users' files: bytes become named arrays (`variables`), and then instances (`networks`)."""
