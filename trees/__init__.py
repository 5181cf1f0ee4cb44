"""Rooted and coloured trees, and the order conditions of Runge–Kutta methods."""
