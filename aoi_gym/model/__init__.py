"""The problem: delays, penalties and scenarios. Imports nothing else of the package."""
