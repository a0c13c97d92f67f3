"""The public functions: on one network, on a file of drops, and on a study."""
