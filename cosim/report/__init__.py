"""Pages, figures and words. The modules beside this one are the parts of any page, and know no job."""
