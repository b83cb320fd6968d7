"""Scenarios as tests: `dcmg check`, and the same inside pytest."""

from cosim.jobs.check.job import CheckError, check_scenario

__all__ = ["CheckError", "check_scenario"]
