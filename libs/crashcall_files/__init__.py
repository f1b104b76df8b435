"""Users' files in and out: tables, recordings, registry files and exports."""
