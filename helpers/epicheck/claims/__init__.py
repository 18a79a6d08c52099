"""Printed claims against derived results."""
