"""The phrases that pages, reports and plots share, by subject."""
