"""Which fixes of a vehicle or an ambulance to believe, and whether they show it at rest."""
