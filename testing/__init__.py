"""Assertions about methods, for the test suites of other projects."""
