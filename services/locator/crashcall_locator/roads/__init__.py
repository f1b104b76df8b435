"""The road network: from an OpenStreetMap file to driving times."""
