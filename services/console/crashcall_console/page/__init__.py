"""The dispatcher's page, and the routes under /page that only it calls. These are not public."""
