"""The drug loading that gives a swelling hydrogel the release you want."""
