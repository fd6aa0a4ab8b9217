"""The morning: what needs attention."""
