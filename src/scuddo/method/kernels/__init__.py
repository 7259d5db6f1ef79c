"""Private: compiled inner loops. The modules that call them explain the mathematics."""
