"""Blocks of curves to risk-targeted ground motions at the sites."""
