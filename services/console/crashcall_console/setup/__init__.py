"""Setting a fleet up from the page. Its routes are under /page, and are not public."""
