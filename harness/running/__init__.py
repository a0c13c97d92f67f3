"""Getting a study's runs made, safely, on this machine or on a cluster."""
