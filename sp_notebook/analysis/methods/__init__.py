"""The methods of analysis. Each implements `_interface.Method`."""
