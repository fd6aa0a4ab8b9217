"""Files of the periods ahead."""
