"""Private: the machine, the installed code and libraries, and the limits on sizes."""
