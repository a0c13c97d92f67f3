"""The asv suite. Higher is worse in every benchmark."""
