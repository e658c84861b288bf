"""Which of the keys that a user set go unused, and why."""
