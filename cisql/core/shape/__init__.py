"""The rules by which the method "auto" widens a textbook interval, from a group's four moments."""
