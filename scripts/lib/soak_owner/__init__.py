"""What scripts/soak-owner and scripts/try-small-machine run. rounds.py tells the story."""
