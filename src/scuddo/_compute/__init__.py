"""How the machine is used: compiled loops, threads, processes and large arrays."""
