"""Every figure, and a sweep's HTML report. These modules load Matplotlib, so commands import them late."""
