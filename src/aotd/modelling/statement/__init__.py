"""What a user states, and the checks of it."""
