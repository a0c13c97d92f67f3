"""Choosing which APs stay awake: the search of `dual`, and two rivals."""
