"""A series as the models read it: its returns, columns, ticks and closed days, and what is doubtful in it."""
