"""Conventions and checks that every layer shares."""
