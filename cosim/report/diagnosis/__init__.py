"""The report and the files of one diagnosis. `dcmg run` and `dcmg diagnose` share them."""
