"""Study: champion against challenger, by one bootstrap, in the three cases of Jacobs (2025)."""
