"""The compiled inner loops. Matrices here are K×M, so that the innermost loop runs over APs."""
