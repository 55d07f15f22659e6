"""What scripts/soaks/owner and scripts/trials/small-machine run. rounds.py tells the story."""
