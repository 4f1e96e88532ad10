"""How rows are stored: the catalogue of tables, their packed form, and format migrations."""
