"""Whatever the product leaves to chance comes out the same in every run of a test."""

import random
import secrets


def repeat_chance(seed):
    """The seeds of jobs that give none, and the pauses before retries, which order requests."""
    random.seed(seed)
    secrets.randbelow = random.Random(seed).randrange
