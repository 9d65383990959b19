"""From the tables of a study file to structures, measurements and problems."""
