"""The parts of the report, in the order in which it shows them."""
