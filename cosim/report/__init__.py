"""Pages and figures in one style, as single HTML files that open offline. Nothing here knows a job."""
