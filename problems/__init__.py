"""Test problems with reference solutions."""
