"""The names under which an allocation is saved. `--help` lists them, and so loads no writer."""

LINK_VALUES = ("theta", "eta", "power_w")
OF_AN_ALLOCATION = (*LINK_VALUES, "se", "ee_mbit_per_joule", "awake")
