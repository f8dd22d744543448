"""From published input-output tables to a database with the headers of ORANI-G."""
