"""What is true of an allocation, from θ alone and with no solver's code."""
