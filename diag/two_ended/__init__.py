"""The two-ended method: a line's fault shows at both its ends with the same shape, and a load change at one."""
