"""Private: what the analyses share. Groups, pseudobulk maps, distance profiles and the test."""
