"""What the user knows of the genome: genes, known markers and a track of compartments."""
