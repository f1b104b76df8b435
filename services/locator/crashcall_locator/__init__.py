"""Says where a crash is and who can reach it first."""
