"""Matplotlib figures. None of them touches pyplot."""
