"""Joint fits: one model of several series, with their covariances and the risk of positions in them."""
