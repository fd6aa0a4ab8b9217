"""What all kinds of job share: their life, their store and their routes."""
