"""Who may call, and how much: teams, their keys and their shares of the service."""
