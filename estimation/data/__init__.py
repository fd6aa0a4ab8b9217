"""What is done to a series before any model sees it, and what is doubtful in it."""
