"""The paper's problem: independent delays and losses. Start at `model.py`."""
