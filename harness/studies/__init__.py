"""What is to be run: a study's settings, its solvers, and its stream of instances."""
