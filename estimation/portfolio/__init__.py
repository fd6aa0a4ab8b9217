"""Joint models of several series, and the risk of positions in them. Start reading at `joint_model.py`."""
