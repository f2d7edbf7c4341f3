"""From bytes to lines, and from lines to a header and rows."""
