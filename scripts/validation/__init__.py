"""The sections of the validation page, and what they share."""
