"""HAR, SL4, GEMPACK text, CSV and workbooks, to and from labelled arrays."""
